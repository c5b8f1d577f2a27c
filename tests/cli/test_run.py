import pytest

from tests.support.stack import invoke, sample

ETCD = '[etcd]\nendpoints = ["https://127.0.0.1:2379"]\n'


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[engine]", f'{ETCD}ca_file = "absent.pem"\n[engine]', "no certificate can be read"),
        ("[engine]", f'{ETCD}ca_file = "settlements.csv"\n[engine]', "no certificate can be read"),
        ('"state"', '"settlements.csv"', "choose another state_dir"),
        ('"state"', '"settlements.csv/state"', "choose another state_dir"),
        ('"state"', '"."', "admin.token: a token is one line"),
    ],
    ids=["no CA", "not a CA", "a file", "under a file", "a short token"],
)
def test_check_refuses_a_file_that_would_stop_the_start(tmp_path, old, new, words):
    config, _ = sample(tmp_path)
    (tmp_path / "admin.token").write_text("short\n")
    config.write_text(config.read_text().replace(old, new))
    status, output = invoke("run", "--config", config, "--check")
    assert (status, words in output) == (2, True), output
