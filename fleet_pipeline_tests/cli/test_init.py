from datetime import date

import pytest

from fleet_pipeline.cli.init import init_project
from fleet_pipeline.config.project import Project
from fleet_pipeline.core.errors import UsageError
from fleet_pipeline.readers import read_file
from fleet_pipeline_tests.projects import fleet, query
from fleet_pipeline_tests.readers import writing

STATIC = (
    "Wind Farm,Title,Alternative Title,Identity,Manufacturer,Model,Rated power (kW),Hub Height (m),"
    "Rotor Diameter (m),Latitude,Longitude,Elevation (m),Country,Commercial Operations Date\n"
    "Kelmarsh,Kelmarsh 1,KWF1,1,X,MM92,2050,78.5,92,52.400604,-0.947133,145.6,UK,15/04/2016\n"
    "Kelmarsh,Kelmarsh 2,KWF2,2,X,MM92,2050,68.5,92,52.402551,-0.949527,156.6,UK,02/05/2016\n"
    "Elsewhere,Other 7,O7,SEN 7,Senvion,MM92,2050,68.5,92,50,1,10,UK,02/05/2010\n"
    ",,,,,,,,,,,,,\n"
)
DAYS = writing.records("2021-06-12", "2021-06-14")


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")


def folder_of(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return root


def inbox_of(project, key):
    inbox = project.inbox(key)
    return sorted(path.relative_to(inbox).as_posix() for path in inbox.rglob("*.*"))


def test_a_doubt_about_a_file_is_listed_as_still_needed(project, tmp_path):
    files = {
        "scada.csv": "time,turbine,power_kw,wind_speed_ms\n2021-06-13 00:00,T1,900,8\n",
        "events/log.csv": "turbine,start_time,code,status\nT1,2021-06-13 00:00,7,stop\n",
    }
    said = "\n".join(init_project(project, folder_of(tmp_path / "exports", files)))
    assert "No event has an end" in said.partition("Still needed:")[2]


def test_a_greenbyte_download(project, tmp_path):
    members = {
        "Turbine_Data_Kelmarsh_1.csv": writing.greenbyte_scada(DAYS[:288], "Kelmarsh 1"),
        "Status_Kelmarsh_1.csv": writing.greenbyte_status("Kelmarsh 1"),
    }
    files = {
        "2021.zip": writing.archive(members),
        "Kelmarsh_WT_static.csv": STATIC,
        "wind.csv": "valid_time,u100,v100\n2021-01-01,3,4\n",
        "grid.csv": "month,Energy (MWh)\n2021-06,700\n",
        "shopping.txt": "milk",
        "~$lock.xlsx": "x",
    }
    said = "\n".join(init_project(project, folder_of(tmp_path / "exports", files)))

    farm = project.settings().farms["kelmarsh"]
    assert (farm.name, farm.commissioned.date()) == ("Kelmarsh", date(2016, 5, 2))
    first = farm.turbines[0]
    assert farm.turbine_ids == ("Kelmarsh 1", "Kelmarsh 2")
    assert (first.aliases, first.latitude, first.hub_height_m) == (("KWF1",), 52.400604, 78.5)
    names = inbox_of(project, "kelmarsh")
    assert names == [
        "events/2021.zip",
        "meter/grid.csv",
        "reanalysis/era5/wind.csv",
        "scada/2021.zip",
    ]
    for name in names:
        path, kind = project.inbox("kelmarsh") / name, name.partition("/")[0]
        assert len(read_file(path, name=name, kind=kind, farm=farm).rows)
    assert "288 records" in said
    assert "shopping.txt is left out" in said


def test_penmanshiel_from_its_workbooks_to_its_energy(shared_data, tmp_path):
    assert fleet(tmp_path, "init", shared_data / "penmanshiel").status == 0
    assert fleet(tmp_path, "run").status == 0
    sums = "SELECT sum(energy_kwh) / 1000 AS mwh FROM production_daily GROUP BY turbine"
    mwh = query(tmp_path, f"{sums} ORDER BY turbine")["mwh"].tolist()
    assert mwh == pytest.approx([6156.5, 4969.3, 6133.2], abs=0.05)


def test_without_a_table_the_data_name_the_turbines(project, tmp_path):
    odd = 'A "1" \\ [é]'
    table = DAYS.assign(turbine=DAYS["turbine"].map({"T01": "01", "T02": odd}))
    table["wind_speed_ms"] += 3 * (table["power_kw"] == 1960)
    text = table.to_csv(index=False, date_format="%d/%m/%Y %H:%M")
    files = {"13.csv": text, "02.csv": writing.HEADER + "02/06/2021 00:00,01,5,5\n"}
    said = "\n".join(init_project(project, folder_of(tmp_path / "North Hill", files)))

    farm = project.settings().farms["north_hill"]
    assert {t.id: t.rated_power_kw for t in farm.turbines} == {"01": 1950, odd: 1950}
    assert farm.scada.day_first is True
    assert "Check `rated_power_kw`" in said


def test_a_rating_that_the_data_do_not_show_is_asked_for(project, tmp_path):
    exports = folder_of(tmp_path / "a", {"a.csv": writing.rows_at("03/04/2021 10:00")})
    said = "\n".join(init_project(project, exports))
    assert 'Add `rated_power_kw` for "T01"' in said
    assert "day_first" in said
    with pytest.raises(UsageError, match="rated_power_kw"):
        project.settings()


def test_a_table_in_megawatts_with_decimal_commas(project, tmp_path):
    table = (
        "asset_id;rated_power;latitude;longitude\nT01;2,05;48,457;5,585\nT02;2,05;948;5\nmast;;48;5"
    )
    folder_of(tmp_path, {"a/a.csv": DAYS.to_csv(), "assets.csv": table})
    said = "\n".join(init_project(project, tmp_path / "a", turbines=tmp_path / "assets.csv"))
    turbines = project.settings().farms["a"].turbines
    assert [(t.rated_power_kw, t.latitude) for t in turbines] == [(2050, 48.457), (2050, None)]
    assert "cannot be 948" in said


@pytest.mark.parametrize(("first", "day"), [("04/15/2016", date(2016, 5, 2)), ("04/05/2016", None)])
def test_the_order_of_day_and_month_in_the_table(project, tmp_path, first, day):
    table = f"id,rated power,commissioned\nT01,2050,{first}\nT02,2050,05/02/2016\n"
    said = init_project(project, folder_of(tmp_path / "a", {"turbines.csv": table}))
    commissioned = project.settings().farms["a"].commissioned
    assert (commissioned and commissioned.date()) == day
    assert ("Set `commissioned`" in "".join(said)) == (day is None)


def test_an_empty_project_is_filled_in_later(project):
    init_project(project, farm="hill")
    assert (project.inbox("hill") / "scada").is_dir()
    folder_of(project.inbox("hill"), {"scada/a.csv": DAYS.to_csv()})
    init_project(project, rated_power_kw=2000, timezone="Europe/Paris")
    assert project.settings().farms["hill"].turbine_ids == ("T01", "T02")
    assert inbox_of(project, "hill") == ["scada/a.csv"]


def test_farms_are_added_and_never_overwritten(project, tmp_path):
    exports = folder_of(tmp_path / "a", {"a.csv": DAYS.to_csv()})
    init_project(project, exports, rated_power_kw=2000)
    before = project.settings_file.read_text()
    for options in ({}, {"farm": "A"}, {"farm": "../b"}, {"farm": "b", "timezone": "Mars"}):
        with pytest.raises(UsageError):
            init_project(project, exports, **options)
    assert project.settings_file.read_text() == before

    init_project(project, exports, farm="süd", rated_power_kw=2000)
    assert project.settings_file.read_text(encoding="utf-8").startswith(before)
    assert list(project.settings().farms) == ["a", "süd"]


def test_masts_and_lidars_find_their_folders(project, tmp_path):
    def file(*headers):
        return f"time,{','.join(headers)}\n2024-01-01 00:00{',5' * len(headers)}\n"

    files = {
        "logger.csv": file("Spd80mN", "Spd80mNStd"),
        "wls.csv": file("80m Wind Speed (m/s)", "80m Data Availability (%)", "80m CNR (dB)"),
        "mast/north/a.csv": file("Wind speed 80m"),
        "model.csv": file("wind_speed_100m", "wind_direction_100m"),
    }
    told = init_project(project, folder_of(tmp_path / "hill", files))
    assert inbox_of(project, "hill") == [
        "lidar/wls.csv",
        "mast/logger.csv",
        "mast/north/a.csv",
        "reanalysis/model/model.csv",
    ]
    assert any("mast: 2 files" in line for line in told)
    assert any("`power_tests`" in line for line in told)
