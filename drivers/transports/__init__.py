"""Ports carry bytes; links frame them into requests and replies, and keep the two in step."""
