"""One small log, to be saved in many ways."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
import openpyxl

from . import CASES

LOG = np.loadtxt(CASES / "radial-bamboo" / "log.csv", delimiter=",", skiprows=1)[::4]
HEADER = ["time (s)", "inner (degC)", "surface (degC)"]
EVENING = datetime(2023, 4, 3, 23, 30)
BARE = ["time", "inner", "surface"]


def saved(header=HEADER, time="{:.3f}".format, value="{:.3f}".format, delimiter=",", decimal=".", **dialect):
    text = io.StringIO()
    rows = [[cell.replace(".", decimal) for cell in (time(t), value(a), value(b))] for t, a, b in LOG]
    csv.writer(text, delimiter=delimiter, **dialect).writerows([header, *rows] if header else rows)
    return text.getvalue()


def at(pattern):
    return lambda seconds: (EVENING + timedelta(seconds=seconds)).strftime(pattern)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(file)
    return file.getvalue()


def assert_is_the_log(series):
    np.testing.assert_allclose(series.time, LOG[:, 0], atol=2e-3)
    np.testing.assert_allclose(series.values, LOG[:, 1] + 273.15, atol=1e-6)


def fahrenheit(celsius):
    return f"{celsius * 1.8 + 32:.4f}"


def kelvin(celsius):
    return f"{celsius + 273.15:.3f}"
