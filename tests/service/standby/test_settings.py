import pytest
import yaml

from controller.errors import InputError
from controller.files.farm_file import load_site
from controller.service.standby.etcd import tls_context
from controller.service.standby.fingerprint import differences, fingerprint
from controller.service.standby.peers import own_url
from tests.support import ROOT

FARM = yaml.safe_load((ROOT / "deploy/standby/farm.yaml").read_text())
ETCD = ["https://127.0.0.1:2379"]


@pytest.fixture
def load(tmp_path):
    def load(folder="one", **sections):
        (path := tmp_path / folder / "farm.yaml").parent.mkdir(exist_ok=True)
        path.write_text(yaml.safe_dump(FARM | sections))
        return load_site(path)

    return load


@pytest.mark.parametrize(
    ("standby", "words"),
    [
        ({}, "etcd"),
        ({"etcd": []}, "etcd"),
        ({"etcd": ["127.0.0.1:2379"]}, "an address such as http://"),
        ({"etcd": ["http://127.0.0.1:99999"]}, "an address such as http://"),
        ({"etcd": ["http://me:hunter2@127.0.0.1"]}, "use the keys user and password"),
        ({"etcd": ETCD, "user": "me"}, "both user and password"),
        ({"etcd": ETCD, "user": "me", "password": "hunter2"}, "does not belong in this file"),
        ({"etcd": ETCD, "tls": {"certificate": "a.pem"}}, "both certificate and private_key"),
        ({"etcd": ["http://127.0.0.1"], "tls": {"ca": "a.pem"}}, "must start with https://"),
        ({"etcd": ETCD, "lease_s": 1}, "lease_s"),
    ],
)
def test_a_wrong_section_is_refused_with_its_place(load, standby, words):
    with pytest.raises(InputError, match=r"farm\.yaml line \d+.*standby") as error:
        load(standby=standby)
    assert words in str(error.value)
    assert "hunter2" not in str(error.value)


def test_addresses_may_be_one_text_as_etcd_takes_them(load):
    site = load(standby={"etcd": "http://127.0.0.1:1/, http://127.0.0.1:2"})
    assert site.settings.standby.etcd == ["http://127.0.0.1:1", "http://127.0.0.1:2"]
    assert own_url(site, "http://127.0.0.1:8000") == "http://127.0.0.1:8000"
    assert "0.0.0.0" not in own_url(site, "http://0.0.0.0:8000")


@pytest.mark.parametrize(("name", "words"), [("absent.pem", "No such file"), ("farm.yaml", "not PEM")])
def test_a_bad_certificate_is_named(load, name, words):
    with pytest.raises(InputError, match=rf"standby\.tls\.ca: .*{name}.*{words}"):
        tls_context(load(standby={"etcd": ETCD, "tls": {"ca": name}}).settings.standby.tls)


def test_farm_files_are_compared_but_for_what_belongs_to_the_machine(load):
    ours, link = fingerprint(load()), FARM["links"]["plcs"]
    machine = {"http": {"port": 1}, "state_dir": "x", "links": {"plcs": link | {"host": "127.0.0.2"}}}
    assert differences(ours, fingerprint(load("other", **machine))) == []
    changes = {
        "grid": {"reserve_kw": 1},
        "layout": [one | {"y": 9} for one in FARM["layout"]],
        "turbine_type": "v80",
    }
    assert differences(ours, fingerprint(load("other", **changes))) == ["grid", "layout", "turbine_type"]
