"""Filling a store directly."""

from aureole.store.calibrations import add_calibration
from aureole.store.changes import Arrival, add_readings
from aureole.store.records import CalibrationStatus, Decision
from aureole.store.versions import add_encoded, encode_products


def store_readings(database, instrument, readings, received_s=None):
    arrivals = [Arrival(instrument, r, received_s or r.time_s, "simulated") for r in readings]
    with database.write() as connection:
        return add_readings(connection, arrivals)


def store_calibration(database, instrument, calibration, status=CalibrationStatus.ACCEPTED):
    with database.write() as connection:
        return add_calibration(connection, instrument, calibration, Decision(status, 0.0, "test"))


def add_products(connection, instrument, products, *, publish=True):
    return add_encoded(connection, encode_products(instrument, products), publish=publish)
