from scptcli.main import main
from support.stations import write_station
from support.templates import folder_of, past_template


def test_a_threshold_that_can_never_be_reached_is_an_error(tmp_path, capsys):
    write_station(tmp_path, '<pick detector="max-direction" threshold="78"/>')
    assert main(["check", "--config", str(tmp_path)]) == 1
    assert "can never be reached" in capsys.readouterr().out


def test_templates_are_counted_and_a_site_that_would_scan_without_any_is_named(tmp_path, capsys):
    sites = (
        f'<site id="{name}" backazimuth="120" s-minus-p="11" continuous-matching="true"/>' for name in "ab"
    )
    write_station(tmp_path, "".join(sites))
    folder = folder_of(tmp_path / "templates/XX.MALN", past_template(by_person=True, site_id="a"))
    (folder.path / "old.desk.npz").write_text("not an array")
    main(["check", "--config", str(tmp_path)])
    printed = capsys.readouterr().out
    assert "templates: 1, 1 at a" in printed
    assert "old.desk.npz: it is damaged" in printed
    assert "site b asks for continuous matching" in printed
    assert "site a asks" not in printed
