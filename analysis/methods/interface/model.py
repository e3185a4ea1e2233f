"""Conduction in two slabs with a varying conductance H between them.

In cosine modes across the face and the Laplace transform in time, each slab is solved exactly through its
thickness. One unknown is left, the flux q through the interface, with (1/H + Z) q = the source.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...imaging.pixels import Shape
from ...inputs.measurements import Array
from .krylov import Images, filtered, solve, to_modes
from .laplace import Bromwich, Complex, Switching
from .settings import Known, Slab, Slabs

# Heat needs this fraction of the upper slab's diffusion time to reach the interface and show on the face.
_ECHO = 0.08
FLAT = np.array(0.0)
"""The wavenumber of what is the same all over the face."""
_MOST_STEPS = 200


@dataclass(frozen=True)
class Transfer:
    """Temperatures per unit of flux, with the slabs apart, indexed [frequency, ...wavenumber]."""

    face: Complex
    """Of the heated face, for a flux into it."""
    through: Complex
    """Of one side of the upper slab, for a flux into the other."""
    lower: Complex
    """Of the lower slab's top, for a flux into it."""
    impedance: Complex
    """Z: the step across the interface, for a flux through it."""

    @classmethod
    def of(cls, slabs: Slabs, known: Known, frequencies: Complex, wavenumber: Array) -> "Transfer":
        def waves(slab: Slab) -> tuple[Images, Images, Images]:
            root = np.sqrt(np.add.outer(frequencies * slab.rho_cp / slab.k, wavenumber**2))
            decay = np.exp(-root * slab.thickness)
            return slab.k * root, np.tanh(root * slab.thickness), 2 * decay / (1 + decay**2)

        admittance, tanh, sech = waves(slabs.upper)
        lower_admittance, lower_tanh, _ = waves(slabs.lower)
        h, bench = known.h, known.bottom_h or 0.0
        face = 1 / (h + admittance * tanh)
        lower = (1 + bench * lower_tanh / lower_admittance) / (bench + lower_admittance * lower_tanh)
        return cls(face, face * sech, lower, face * (1 + h * tanh / admittance) + lower)

    def uniform_face(self, conductance: float | Array) -> Complex:
        return self.face - self.through**2 / (1 / conductance + self.impedance)


@dataclass(frozen=True)
class Timing:
    """From transfer functions to the slots of time."""

    face: Bromwich
    """For what shows on the face at once."""
    echo: Bromwich
    """For what comes back from the interface, which needs fewer frequencies."""

    @classmethod
    def of(cls, slabs: Slabs, known: Known, slots: Sequence[Array]) -> "Timing":
        face = Bromwich(slots, known.heater_off, earliest=1e-6 * slots[-1][-1], density=2)
        return cls(face, Bromwich(slots, known.heater_off, _ECHO * slabs.upper.diffusion_time))

    def for_lamp(self, switching: Switching) -> "Timing":
        return Timing(self.face.for_lamp(switching), self.echo.for_lamp(switching))


def wavenumbers(slabs: Slabs, cells: Shape) -> Array:
    return np.pi * np.hypot.outer(np.arange(cells[0]) / slabs.width, np.arange(cells[1]) / slabs.length)


class Model:
    """The specimen on a grid of cells, seen in slots of time."""

    def __init__(self, slabs: Slabs, known: Known, timing: Timing, cells: Shape) -> None:
        self.slabs, self.known, self.time, self._face_time = slabs, known, timing.echo, timing.face
        self.wavenumber = wavenumbers(slabs, cells)
        self.transfer = self.transfer_at(self.wavenumber)
        self.flat = self.transfer_at(np.zeros((1, 1)))
        self.typical = self.transfer_at(np.full((1, 1), 1 / slabs.upper.thickness))
        # Only the departure from a uniform interface goes through the few frequencies of `time`.
        self._uniform_face = self.flat.uniform_face(slabs.upper.conductance)
        self._uniform_rise = self.uniform_rise(slabs.upper.conductance)[:, None, None]

    def transfer_at(self, wavenumber: Array) -> Transfer:
        return Transfer.of(self.slabs, self.known, self.time.frequencies, wavenumber)

    def uniform_rise(self, conductance: float | Array, wavenumber: Array = FLAT) -> Array:
        """Of the face over an interface that is the same everywhere, under an even flux or a ripple."""
        transfer = Transfer.of(self.slabs, self.known, self._face_time.frequencies, wavenumber)
        return self.known.flux * self._face_time.response(transfer.uniform_face(conductance))

    def side_loss(self, conductance: float) -> Array:
        """What each W/m²K at the sides adds to the rise's modes, to first order, over a uniform interface.

        By reciprocity, a mode takes the integral through the slabs of the lamp's field times its own.
        Green's identity turns that into their values on the face and at the interface.
        """
        wavenumber = np.maximum(self.wavenumber, 1e-3 * self.wavenumber[0, 1])
        own, flat = self.transfer_at(wavenumber), self.flat
        own_flux, flux = (each.through / (1 / conductance + each.impedance) for each in (own, flat))
        lower = own_flux * flux * (flat.lower - own.lower)
        upper = flat.uniform_face(conductance) - own.uniform_face(conductance) - lower
        integral = (upper / self.slabs.upper.k + lower / self.slabs.lower.k) / wavenumber**2
        edges = np.zeros(wavenumber.shape)
        edges[[0, -1]] += edges.shape[0] / self.slabs.width
        edges[:, [0, -1]] += edges.shape[1] / self.slabs.length
        return np.asarray(-self.known.flux * to_modes(edges) * self.time.response(integral))

    def rise(self, crossing: Complex) -> Array:
        """Of the heated face, when that share of the lamp's flux crosses the interface."""
        face = self.flat.face - filtered(crossing, self.transfer.through)
        return self._uniform_rise + self.known.flux * self.time.response(face - self._uniform_face)


class Field:
    """The solution for one map of log conductance, and its derivatives."""

    def __init__(self, model: Model, log_conductance: Array, near: "Field | None" = None) -> None:
        self.model, self.log_conductance = model, log_conductance
        self.resistance = np.exp(-log_conductance)
        self.usual_resistance = usual = float(np.median(self.resistance))
        self._uniform = 1 / (usual + model.transfer.impedance)
        self._local = np.sqrt((usual + model.typical.impedance) / (self.resistance + model.typical.impedance))
        guess = near.crossing if near else model.flat.through / (self.resistance + model.flat.impedance)
        lacking = model.flat.through - self._step_across(guess)
        self.crossing: Complex = guess + self._flux_for(lacking, 1e-3 if near else 1e-6)
        self.rise = model.rise(self.crossing)

    def _step_across(self, flux: Complex) -> Complex:
        return self.resistance * flux + filtered(flux, self.model.transfer.impedance)

    def _flux_for(self, step: Complex, tolerance: float) -> Complex:
        def roughly(residual: Complex) -> Complex:
            return self._local * filtered(self._local * residual, self._uniform)

        return solve(self._step_across, step, roughly, tolerance, _MOST_STEPS)

    def under(self, model: Model) -> Array:
        """The `rise` of the same map in a slightly different model, to first order."""
        lacking = model.flat.through - self.model.flat.through
        lacking = lacking - filtered(self.crossing, model.transfer.impedance - self.model.transfer.impedance)
        return model.rise(self.crossing + self._flux_for(lacking, 1e-2))

    def change(self, log_change: Array, tolerance: float) -> Array:
        """The Jacobian of `rise`, times a map."""
        flux = self._flux_for(self.resistance * self.crossing * log_change, tolerance)
        return -self.model.known.flux * self.model.time.response(filtered(flux, self.model.transfer.through))

    def gradient(self, weights: Array, tolerance: float) -> Array:
        """Of the sum of `weights` times `rise`."""
        step = filtered(self.model.time.transposed(weights), self.model.transfer.through)
        flux = self._flux_for(step, tolerance)
        return np.asarray(-self.model.known.flux * (self.resistance * self.crossing * flux).real.sum(axis=0))

    def sensitivity(self, transfer: Transfer, resistance: Array | float, crossing: Complex) -> Array:
        """Of `rise` to a ripple in the log conductance of a uniform interface, by slot."""
        ripple = transfer.through * resistance * crossing / (resistance + transfer.impedance)
        return -self.model.known.flux * self.model.time.response(ripple)

    def local_sensitivity(self) -> Array:
        """Of each cell's `rise` to its own log conductance, were there no flow along the slabs."""
        return self.sensitivity(self.model.flat, self.resistance, self.crossing)
