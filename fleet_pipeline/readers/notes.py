"""Reads the analysts' own small files in notes/<farm>/. A mistake there is one in the settings."""

import hashlib
import math
from datetime import datetime
from pathlib import Path

import pandas as pd

from fleet_pipeline.analysis.accounts.notes import Notes, Reclassification
from fleet_pipeline.config.accounting import known_word
from fleet_pipeline.config.farm import Farm
from fleet_pipeline.core.errors import UsageError
from fleet_pipeline.readers.small_csv import Row, file_bytes, read_rows
from fleet_pipeline.schema.vocabulary import CAUSES, Category, State

ALARM_CODES, RECLASSIFICATIONS, PRICES = "alarm_codes.csv", "reclassifications.csv", "prices.csv"
TERRAIN = "terrain.csv"


def notes_digest(folder: Path) -> str:
    sha256 = hashlib.sha256()
    for name in (ALARM_CODES, RECLASSIFICATIONS, PRICES, TERRAIN):
        sha256.update(name.encode() + file_bytes(folder / name))
    return sha256.hexdigest()


def read_notes(folder: Path, farm: Farm) -> Notes:
    codes = read_rows(
        folder / ALARM_CODES, ["code", "category"], lambda r: (r["code"], _category(r["category"]))
    )
    if len(set(codes)) > len(dict(codes)):
        twice = next(code for code, category in codes if dict(codes)[code] != category)
        raise UsageError(f"{folder / ALARM_CODES} gives code {twice} two categories. Keep one.")
    corrections = read_rows(
        folder / RECLASSIFICATIONS,
        ["turbine", "start_time", "reason"],
        lambda r: _reclassification(r, farm),
    )
    return Notes(
        dict(codes), tuple(corrections), _prices(folder / PRICES, farm), _terrain(folder / TERRAIN)
    )


def _reclassification(row: Row, farm: Farm) -> Reclassification:
    farm.require_turbines([row["turbine"]], "the row")
    start = _moment(row["start_time"], farm)
    end = _moment(row["end_time"], farm) if row.get("end_time") else None
    if end is not None and end <= start:
        raise ValueError("end_time must come after start_time")
    cause, category = row.get("cause"), row.get("category")
    if not (cause or category):
        raise ValueError("give a new cause, a new category, or both")
    causes = [each.word for each in CAUSES]
    return Reclassification(
        row["turbine"],
        start,
        end,
        State[known_word(cause, causes, "cause of loss").upper()] if cause else None,
        _category(category) if category else None,
        row["reason"],
    )


def _prices(path: Path, farm: Farm) -> pd.DataFrame | None:
    """A price holds until the next, but not over days missing from a finer series."""
    rows = read_rows(
        path,
        ["time", "price_per_mwh"],
        lambda r: (_moment(r["time"], farm), _number(r["price_per_mwh"])),
    )
    if not rows:
        return None
    prices = pd.DataFrame(sorted(set(rows)), columns=["time", "price_per_mwh"])
    if (twice := prices["time"][prices["time"].duplicated()]).size:
        raise UsageError(
            f"{path} has two prices for {twice.iloc[0]}. Keep one; where the clock goes back, "
            "write the times with their UTC offsets."
        )
    if len(prices) < 2:
        raise UsageError(
            f"{path} has one price only. Set `price_per_mwh` in fleet.toml for a flat price."
        )
    step = prices["time"].diff().shift(-1)
    # A file may change its step, as markets have from hours to quarters.
    usual = pd.concat([step.shift(1), step.shift(-1)], axis=1).max(axis=1).fillna(step)
    day = pd.Timedelta(days=1)
    gap = (step > day) & (usual <= day) & (step > 2.5 * usual)
    lasts = step.mask(gap | step.isna(), usual)
    ends = prices["time"] + lasts
    if usual.iloc[-1] >= pd.Timedelta(days=28):
        months = pd.DateOffset(months=round(usual.iloc[-1] / pd.Timedelta(days=30.44)))
        ends.iloc[-1] = prices["time"].iloc[-1].tz_convert(farm.timezone) + months
    return prices.assign(end_time=ends)


def _terrain(path: Path) -> pd.DataFrame | None:
    limits = {"latitude": 90, "longitude": 180, "elevation_m": 9000}

    def point(row: Row) -> list[float]:
        for name, limit in limits.items():
            if abs(_number(row[name])) > limit:
                raise ValueError(f"{name} must lie between -{limit} and {limit}")
        return [_number(row[name]) for name in limits]

    rows = read_rows(path, list(limits), point)
    return pd.DataFrame(sorted(rows), columns=list(limits)) if rows else None


def _category(text: str) -> Category:
    return Category[known_word(text, Category.words(), "IEC 61400-26 category").upper()]


def _moment(text: str, farm: Farm) -> pd.Timestamp:
    try:
        return pd.Timestamp(farm.instant(datetime.fromisoformat(text.replace("/", "-"))))
    except (ValueError, OverflowError):
        raise ValueError(f'"{text}" is no time; write it as 2015-01-31 14:30') from None


def _number(text: str) -> float:
    whole, comma, decimals = text.partition(",")
    try:
        # "1,234" could be either of two numbers.
        if comma and (len(decimals) == 3 or "." in text):
            raise ValueError
        if not math.isfinite(number := float(f"{whole}.{decimals}" if comma else text)):
            raise ValueError
    except ValueError:
        raise ValueError(f'"{text}" is no plain number; write it as 1234.5') from None
    return number
