"""The answers of monitoring systems, whose series become one record for each point."""

from typing import Any

from mapfit.base.errors import InputError


def flattened(content: Any) -> Any:
    """Of Prometheus, CloudWatch, Graphite, Datadog or Elasticsearch. Other JSON stays as it is."""
    try:
        return _records(content)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError("its series lack their times or their values") from None


def _records(content: Any) -> Any:
    match content:
        case {"MetricDataResults": list(found)}:
            return [
                {"timestamp": time, "value": value, "id": series["Id"], "label": series["Label"]}
                for series in found
                for time, value in zip(series["Timestamps"], series["Values"], strict=True)
            ]
        case [{"target": _, "datapoints": _}, *_]:
            return [
                {"timestamp": time, "value": value or "", "target": series["target"]}
                for series in content
                for value, time in series["datapoints"]
            ]
        case {"series": [{"pointlist": _}, *_] as found}:
            return [
                {"series": f"s{number}", "timestamp": time, "value": value or ""}
                | {key: series.get(key) for key in ("metric", "scope")}
                for number, series in enumerate(found, 1)
                for time, value in series["pointlist"]
            ]
        case {"aggregations": dict(found)} if len(found) == 1:
            (histogram,) = found.values()
            return [{"timestamp": b["key"], "count": b["doc_count"]} for b in histogram["buckets"]]
        case {"data": {"resultType": _} as data} | ({"resultType": _} as data):
            return _prometheus(data)
        case {"status": "error", "errorType": _}:
            raise InputError(f"it holds Prometheus's error {str(content.get('error'))[:200]!r}")
    return content


def _prometheus(data: dict[str, Any]) -> list[dict[str, Any]]:
    if data["resultType"] != "matrix":
        raise InputError("it holds one instant of Prometheus; export the answer of query_range")
    if not data["result"]:
        raise InputError("Prometheus's query matched no series")
    # A histogram's buckets overlap, and the last holds all that it counted.
    found = [s for s in data["result"] if s.get("metric", {}).get("le", "+Inf") == "+Inf"]
    found = found or data["result"]
    names = {series.get("metric", {}).get("__name__", "value") for series in found}
    name = names.pop() if len(names) == 1 else "value"
    return [
        {"series": f"s{number}", "timestamp": time, name: value} | series.get("metric", {})
        for number, series in enumerate(found, 1)
        for time, value in series["values"]
    ]
