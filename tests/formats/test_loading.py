import pytest
from click.testing import CliRunner
from support.exchange import probability, read

from ftree.cli.main import cli
from ftree.formats import export, load, load_bytes, save
from gates.elements.events import Event
from gates.elements.logic import And
from gates.errors import FtreeError, ModelError
from gates.model import Model

MODEL = Model([And("top", [Event("a", probability=0.1, label="Düse é"), Event("b", probability=0.2)])], top="top")
SAVED_AS = {
    "utf-8-sig": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "empty lines first": lambda text: f"\n\n{text}".encode(),
}


@pytest.mark.parametrize("format", ["toml", "mef", "galileo", "storm", "ftap", "csv"])
@pytest.mark.parametrize("way", SAVED_AS)
def test_files_as_people_save_them(format, way):
    text = export(MODEL, format).data.decode("utf-8-sig")
    assert read(SAVED_AS[way](text), "misnamed.xlsx") == MODEL


@pytest.mark.parametrize("padding", ["", " "])
@pytest.mark.parametrize("word", ["Kühlung groß", "válvula señal", "pompe à eau", "“Pump” – 85 °C", "ÄÖÜäöüß€"])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-16-be"])
def test_the_few_accents_of_a_short_file_are_kept(word, encoding, padding):
    assert list(read(f"name,p{padding}\n{word},0.1\n".encode(encoding)).events) == [word]


def test_xml_is_read_in_the_encoding_that_it_declares():
    text = export(Model([Event("a", probability=0.1, label="насос")]), "mef").data.decode()
    assert read(text.replace("UTF-8", "koi8-r").encode("koi8-r")).events["a"].label == "насос"


def test_a_code_page_is_never_guessed_silently(tmp_path):
    (path := tmp_path / "m.dft").write_bytes('toplevel "насос";\n"насос" lambda=1;'.encode("cp1251"))
    assert "Windows-1252" in load(path).warnings[0]
    assert load(path, encoding="cp1251").top == ("насос",)


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"", "empty"), (b"\x89PNG\r\n\x1a\n\x00", "not a text file"), (b"Dear all", "not recognised")],
)
def test_files_that_are_no_model(data, message):
    with pytest.raises(ModelError, match=message):
        read(data)


def test_files_in_several_formats_make_one_model():
    files = {
        "tree.ftp": b"top * a b\nENDTREE\n",
        "a.toml": b"format = 1\n[events.a]\nprobability = 0.5\n",
        "b.csv": b"name,probability\nb,0.25\n",
    }
    assert probability(load_bytes(files)) == 0.125


def test_parameters_are_overridden_before_validation(tmp_path):
    (path := tmp_path / "m.toml").write_text('format = 1\n[parameters]\np = 2\n[events.a]\nprobability = "p"\n')
    assert probability(load(path, parameters={"p": 0.5})) == 0.5
    with pytest.raises(ModelError, match=r"m\.toml:5: a: probability"):
        load(path)
    with pytest.raises(ModelError, match="no parameter 'q'"):
        load(path, parameters={"q": 0.5})


def test_save_needs_a_format(tmp_path):
    with pytest.raises(FtreeError, match="does not tell the format"):
        save(MODEL, tmp_path / "m.txt")
    assert save(MODEL, tmp_path / "m.txt", format="galileo") == []
    assert load(tmp_path / "m.txt") == MODEL


def test_convert_refuses_a_loss_and_keeps_the_old_file(cases, tmp_path):
    (output := tmp_path / "m.dft").write_text("old")
    arguments = ["convert", str(cases / "macc_exposure.toml"), str(output)]
    refused = CliRunner().invoke(cli, arguments)
    assert (refused.exit_code, output.read_text()) == (2, "old")
    assert "cannot hold a macc gate" in refused.stderr
    allowed = CliRunner().invoke(cli, [*arguments, "--lossy"])
    assert allowed.exit_code == 0 and "a macc gate (left out)" in allowed.stderr
    assert load(output).tops == load(cases / "macc_exposure.toml").tops


def test_convert_chooses_a_top_and_never_replaces_its_input(tmp_path):
    save(MODEL, source := tmp_path / "m.xml")
    assert CliRunner().invoke(cli, ["convert", str(source), str(source)]).exit_code == 2
    assert CliRunner().invoke(cli, ["convert", str(source), str(tmp_path / "m.json"), "--top", "b"]).exit_code == 0
    assert load(tmp_path / "m.json").top == ("b",)


@pytest.mark.parametrize(
    ("formula", "message"), [("time", "probability is 10 at the time 10"), ("min(0.5, 1e999)", "beyond what numbers")]
)
def test_a_formula_that_is_no_probability_is_never_written(formula, message):
    with pytest.raises(ModelError, match=message):
        export(read(f'format = 1\nmission_time = 10\n[events.a]\nprobability = "{formula}"'), "ftap", lossy=True)


def test_an_error_after_a_guessed_code_page_tells_of_the_guess():
    with pytest.raises(ModelError, match="not UTF-8"):
        read('format = 1\nname = "表"\n'.encode("cp932"))
