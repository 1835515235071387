"""ERA5 from the Copernicus Climate Data Store, through ECMWF's own client."""

import json
import os
import time
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING

import requests

from fleet_pipeline.core.files import write_if_changed
from fleet_pipeline.downloads.order import CDS_KEY, LARGEST_BYTES, DownloadFailed, Order, key_from

if TYPE_CHECKING:
    from ecmwf.datastores import Client, Remote

# Made for long series at one point. The gridded data set would take a request a month.
DATASET = "reanalysis-era5-single-levels-timeseries"
_URL = "https://cds.climate.copernicus.eu/api"
_VARIABLES = (
    "100m_u_component_of_wind",
    "100m_v_component_of_wind",
    "2m_temperature",
    "surface_pressure",
)
_REMEDIES = {
    401: f"Check the token in {CDS_KEY}.",
    403: f"If it is about a licence, accept that on the Climate Data Store's page of {DATASET}.",
}


def fetch(order: Order) -> None:
    try:
        job = _job(_client(order), order)
        _wait_for(job, order)
        results = job.get_results()
        if results.content_length > LARGEST_BYTES:
            raise DownloadFailed("The Climate Data Store's answer is too large to be one point's.")
        results.download(str(order.target))
    except requests.HTTPError as error:
        status = 0 if error.response is None else error.response.status_code
        said = str(error).partition("\n")[2]
        raise DownloadFailed(
            f"The Climate Data Store answered {status}. {_REMEDIES.get(status, '')} {said}"
        ) from None
    except requests.RequestException as error:
        raise DownloadFailed(
            f"The Climate Data Store could not be reached ({type(error).__name__})."
        ) from None


def _client(order: Order) -> "Client":
    from ecmwf.datastores import Client

    if not key_from(CDS_KEY):
        raise DownloadFailed(f"Put your Climate Data Store token in the variable {CDS_KEY}.")
    with warnings.catch_warnings():
        # It warns when it cannot fetch the store's news.
        warnings.simplefilter("ignore", UserWarning)
        return Client(
            url=os.environ.get("CDSAPI_URL", _URL).rstrip("/"),
            key=key_from(CDS_KEY),
            progress=False,
            timeout=order.patience.silence_s,
            # Left alone, it tries 500 times, two minutes apart.
            maximum_tries=order.patience.tries,
            retry_after=order.patience.retry_after_s,
            log_callback=lambda *_, **__: None,
        )


def _job(client: "Client", order: Order) -> "Remote":
    """The job that an earlier run left in the queue, or a new one."""
    wanted = [*order.point, str(order.start)]
    # The store forgets a job after some days.
    with suppress(OSError, ValueError, LookupError, TypeError):
        ticket = json.loads(order.ticket.read_text())
        if ticket["for"] == wanted:
            return client.get_remote(ticket["id"])

    newest = client.get_collection(DATASET).end_datetime
    end = min(order.end, newest.date()) if newest else order.end
    request = {
        "variable": list(_VARIABLES),
        "location": {"latitude": order.point[0], "longitude": order.point[1]},
        "date": [f"{min(order.start, end)}/{end}"],
        "data_format": "csv",
    }
    job = client.submit(DATASET, request)
    write_if_changed(order.ticket, json.dumps({"id": job.request_id, "for": wanted}).encode())
    return job


def _wait_for(job: "Remote", order: Order) -> None:
    deadline, wait_s = time.monotonic() + order.patience.queue_s, order.patience.retry_after_s / 10
    while job.status in ("accepted", "running"):
        if time.monotonic() >= deadline:
            raise DownloadFailed(
                "The request waits in the Climate Data Store's queue, and keeps its place."
            )
        time.sleep(wait_s)
        wait_s = min(1.5 * wait_s, 30)
    order.ticket.unlink(missing_ok=True)
