import os
import sys
import time


def misbehave(fault):
    if fault == "hang":
        time.sleep(600)
    if fault:
        print(fault, file=sys.stderr, flush=True)
        os.abort()


def _scan(file, number):
    if not 0 <= number - file["first_scan"] < len(file["scans"]):
        os.abort()
    return file["scans"][number - file["first_scan"]]


def _getter(key):
    return lambda file, number: _scan(file, number)[key]


get_scan_rt, is_centroid = _getter("minutes"), _getter("centroid")
get_scan_event_ms_order, get_scan_stats_scan_type = _getter("level"), _getter("filter")
get_scan_filter_mass_analyzer, get_scan_filter_polarity = _getter("analyser"), _getter("polarity")


def get_scan_event_mass_count(file, number):
    return len(_scan(file, number)["reactions"])


def get_scan_event_precursor_mass(file, number, at):
    return _scan(file, number)["reactions"][at][0]


def get_scan_event_activation_type(file, number, at):
    return _scan(file, number)["reactions"][at][1]


def get_trailer_extra_labels(file, number):
    return list(_scan(file, number)["trailer"])


def get_trailer_extra_values(file, number):
    return list(_scan(file, number)["trailer"].values())


def get_spectrum(file, number, limit):
    scan = _scan(file, number)
    misbehave(scan.get("fault"))
    return scan["mz"][:limit], scan["intensity"][:limit]


def get_centroid_stream(file, number, limit):
    mz, intensity = get_spectrum(file, number, limit) if _scan(file, number)["analyser"] else ([], [])
    zeros = [0] * len(mz)
    return mz, intensity, zeros, zeros, _scan(file, number).get("charges", zeros)[:limit], 0.0, 0.0
