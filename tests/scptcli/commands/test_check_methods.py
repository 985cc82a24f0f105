from scptcli.main import main
from support.stations import write_station


def test_a_threshold_that_can_never_be_reached_is_an_error(tmp_path, capsys):
    write_station(tmp_path, '<pick detector="max-direction" threshold="78"/>')
    assert main(["check", "--config", str(tmp_path)]) == 1
    assert "can never be reached" in capsys.readouterr().out
