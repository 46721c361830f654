import re

import pytest

from config.loader import LabFileError, example, load


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "lab.toml").write_text(text, encoding="utf-8")
        return load(tmp_path / "lab.toml")

    return read


def test_the_example_loads_with_paths_beside_it(read, tmp_path):
    lab = read(example())
    assert lab.lab.database == str(tmp_path / "lab.db")
    assert (lab.http.host, lab.http.port) == ("127.0.0.1", 8162)
    assert lab.compactors["auto"].rest_s == 5


def test_the_examples_commented_keys_are_real(read):
    lab = read(re.sub(r"(?m)^# (\w+ = |\[)", r"\1", example()))
    assert lab.moulds["A"].mass_g == 4200


def test_every_bad_key_is_listed_at_once_with_what_is_allowed(read):
    text = example()
    for right, wrong in {
        'protocol = "mt-sics"': 'protocol = "mettler"\nsetle_s = 1\nframing = "9X1"',
        "bits = 32, word": "bits = 24, word",
        "volume_ml = 1000.0": "",
        "drop_mm = 450": 'drop_mm = "450"',
        'rammer = "light"': 'rammer = "big"',
    }.items():
        text = text.replace(right, wrong, 1)
    with pytest.raises(LabFileError) as caught:
        read(text)
    lines = dict(line.strip().split(": ", 1) for line in str(caught.value).splitlines()[1:])
    expected = {
        "balances.main.protocol": '"mt-sics"',
        "balances.main.setle_s": "is it settle_s?",
        "balances.main.framing": '"8N1"',
        "compactors.auto.blows.bits": "16, 32",
        "moulds.A.volume_ml": "missing",
        "rammers.heavy.drop_mm": "a number of millimetres",
        "stations.bench1.rammer": '"light", "heavy"',
    }
    assert lines.keys() == expected.keys()
    assert all(words in lines[key] for key, words in expected.items()), lines


@pytest.mark.parametrize(
    ("right", "wrong", "says"),
    [
        ("/dev/ttyUSB0", "socket://host", "socket://host:port"),
        ("/dev/ttyUSB0", "socket://host:99999", "socket://host:port"),
        ("tcp://127.0.0.1:5020", "http://127.0.0.1:5020", "tcp://host:port"),
        ("bits = 32,", "bits = 16, modulus = 70000,", "blows.modulus"),
        ("[stations.bench1]", '[stations."a/b"]', "letters"),
        ("[moulds.A]", "[moulds]", "moulds.volume_ml"),
        ("[compactors.auto]", '[compactors.auto]\nprofile = "moxa"', '"moxa-iologik-e1200"'),
        (
            "[compactors.auto]",
            '[compactors.auto]\nprofile = "labjack-t"\nchannel = 50',
            "its channels",
        ),
        ('"tcp://127.0.0.1:5020"', '"COM4"\ndevice_id = 0', "from 1 to 255"),
        ('"tcp://127.0.0.1:5020"', '"COM4"\nframing = "7E1"', "8 data bits"),
        ('\nrammer = "light"', "\n", "a station with a compactor needs"),
        ("[lab]", "[labs]", "is it lab"),
        ("[lab]", "[lab]\nallowed_origins = []", "does it belong under [http]?"),
        ("mass_kg = 2.7", "mass_kg = nan", "rammers.light.mass_kg"),
        ("mass_kg = 2.7", "mass_kg = 2.7\ncalibration_due = 2030", "a date such as"),
        ("mass_kg = 2.7", "mass_kg = ", "line "),
        (
            "[moulds.A]",
            '[stations.b]\nbalance="main"\nrammer="light"\ncompactor="auto"\n[moulds.A]',
            "one station",
        ),
    ],
)
def test_refusal(read, right, wrong, says):
    with pytest.raises(LabFileError, match=re.escape(says)):
        read(example().replace(right, wrong, 1))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_it_opens_as_notepad_saves_it(tmp_path, encoding, line_end):
    text = example().replace("Site laboratory", "Géotechnique – 3").replace("\n", line_end)
    (tmp_path / "lab.toml").write_bytes(text.encode(encoding))
    assert load(tmp_path / "lab.toml").lab.name == "Géotechnique – 3"


@pytest.mark.parametrize(
    "path", [r"C:\Users\lab.db", r"C:\new\test.db", r"\\server\lab.db", "D:\\"]
)
def test_a_windows_path_with_single_backslashes_is_explained(read, path):
    with pytest.raises(LabFileError, match=re.escape(f"single quotes, as '{path}'")):
        read(example().replace("lab.db", path))
    assert read(example().replace('"lab.db"', f"'{path}'")).lab.database.endswith(path)


@pytest.mark.parametrize(("name", "encoding"), [("Лаборатория", "cp1251"), ("土工试验室", "gbk")])
def test_another_code_page_is_refused_not_misread(tmp_path, name, encoding):
    (tmp_path / "lab.toml").write_bytes(example().replace("Site", name).encode(encoding))
    with pytest.raises(LabFileError, match="Save it as UTF-8"):
        load(tmp_path / "lab.toml")


@pytest.mark.parametrize(
    ("second", "says"), [("", "same count as a"), ("device_id = 2\nbaud = 1200", "shares its line")]
)
def test_compactors_on_one_line_must_agree(read, second, says):
    tables = (f'[compactors.{name}]\nport = "COM4"\nprofile = "icp-das-tm"\n' for name in "ab")
    with pytest.raises(LabFileError, match=says):
        read(example() + "".join(tables) + second)
