"""Public models: each loads and comes back equal, and SCRAM and Storm read what we write."""

import csv
import subprocess

import pytest
from support.exchange import by_scram, read, through

from ftree.analysis.analyze import analyze
from ftree.formats import export, load
from gates.errors import ModelError

OWN_FORMAT = {".xml": "mef", ".dft": "galileo", ".json": "storm", ".ftp": "ftap"}
REFUSED = {
    "EQK-BIN4-broken-reference.xml": r":361: FT42.G300: the input 'G3' is not defined",
    "repair-res.dft": "res=0.9",
    "cabinets.2-1.dft": "inspection module",
    "ftpp.2-2.dft": "interval",
    "hemps.dft": "overlap",
    "spare_overlapping.dft": "overlap",
    "spare_shared_primary.dft": "primary",
}


def files(folder):
    found = [path for path in sorted(folder.rglob("*")) if path.suffix in OWN_FORMAT]
    assert found
    return found


def expected(corpus, folder):
    with (corpus / "expected.csv").open() as stream:
        rows = [
            it for it in csv.DictReader(stream) if it["file"].startswith(folder) and it["quantity"] == "probability"
        ]
    assert rows
    return [(load(*(corpus / name for name in row["file"].split())), row) for row in rows]


@pytest.mark.parametrize("folder", ["aralia", "pwr", "mef", "dft", "ftap"])
def test_each_file_comes_back_equal_or_names_its_fault(corpus, folder):
    for path in files(corpus / folder):
        if path.name in REFUSED:
            with pytest.raises(ModelError, match=REFUSED[path.name]):
                load(path)
        else:
            model = load(path)
            assert through(through(model, "toml"), OWN_FORMAT[path.suffix]) == model, path.name


def test_scram_gives_the_known_values_of_our_mef(corpus, scram, tmp_path):
    for model, row in expected(corpus, "mef/"):
        found = by_scram(scram, tmp_path, export(model, "mef").data, row["time"])
        assert found[row["top"]] == pytest.approx(float(row["value"]), rel=1e-5, abs=0), row["file"]


def test_scram_gives_storms_values_of_static_galileo_trees(corpus, scram, tmp_path):
    compared = 0
    for model, row in expected(corpus, "dft/"):
        result = export(model, "mef", lossy=True)
        found = by_scram(scram, tmp_path, result.data, row["time"]) if not result.dropped else {}
        if found and (top := read(result.data).tops[0]) in found:
            assert found[top] == pytest.approx(float(row["value"]), rel=1e-5, abs=0), row["file"]
            compared += 1
    assert compared >= 15


def test_scram_gives_our_probability_of_ftap_files(corpus, scram, tmp_path):
    model = load(corpus / "ftap/MHTGR.ftp")
    for top in ["G649", "CR3-X8-A", "LEAK", "G917"]:
        part = model.system.restricted([top])
        data = export(model.replace([*part.gates.values(), *part.written.values()], top=top), "mef").data
        ours = analyze(model, top=top, times=[1]).points[0].probability.value
        assert by_scram(scram, tmp_path, data)[top] == pytest.approx(ours, rel=1e-5, abs=0)


def test_scram_accepts_whole_plants(corpus, scram, tmp_path):
    for path in [corpus / "pwr/FRI-MCR_et_Grp-1.xml", *files(corpus / "ftap")]:
        (tmp_path / "m.xml").write_bytes(export(load(path), "mef").data)
        assert subprocess.run([scram, "--validate", tmp_path / "m.xml"], check=False).returncode == 0, path.name


def test_storm_loads_our_exports(corpus, stormpy, tmp_path):
    loaders = {"galileo": stormpy.dft.load_dft_galileo_file, "storm": stormpy.dft.load_dft_json_file}
    for path in (it for it in files(corpus / "dft") if it.name not in REFUSED):
        model = load(path)
        for format, loader in loaders.items():
            result = export(model, format, lossy=True)
            if not any("Storm refuses" in note for note in result.notes):
                (tmp_path / "m").write_bytes(result.data)
                assert loader(str(tmp_path / "m")).nr_elements() == len(model.elements), path.name
