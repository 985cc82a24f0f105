from types import SimpleNamespace

import pytest

from scpt.config.stations import read_configuration
from scpt.formats.inventory import read_inventory
from scpt.runtime.inputs import ArchiveReader
from scptcli.main import main
from scptdesk.web.app import create_app
from scptlearn.synthetic import START
from support.desk import blast, write_inputs

NAME = "<b>Rivne</b>"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, record = tmp_path_factory.mktemp("explain"), blast()
    waveforms, options = write_inputs(folder, record, NAME)
    assert main(["run", waveforms, *options, "--store", str(folder / "desk.db")]) == 0
    configuration = read_configuration(folder / "config")
    archive = ArchiveReader.at(waveforms, read_inventory([options[1]]), configuration)

    def get(has_archive=True, **asked):
        extras = {"archive": archive, "configuration": lambda: configuration} if has_archive else {}
        whole = {"sensor": str(record.sensor.id), "start": START + 60, "end": START + 240} | asked
        return create_app(folder / "desk.db", 35, **extras).test_client().get("/explain", query_string=whole)

    return SimpleNamespace(get=get, folder=folder, command=["explain", waveforms, *options])


def test_the_page_and_the_command_give_one_explanation(run, capsys):
    report = run.folder / "kaniv.html"
    assert main([*run.command, "--site", "kaniv", "--report", str(report)]) == 0
    summary = capsys.readouterr().out.splitlines()[0].removeprefix("Kaniv HPP: ")
    assert "The direction fails" in summary or "both fail" in summary
    for page in run.get(site="kaniv").text, report.read_text(encoding="utf-8"):
        assert summary in page.replace("&#39;", "'")
        assert 'id="noise-ratio"' in page
    assert "<script src" not in report.read_text(encoding="utf-8")


def test_with_no_continuous_data_the_stored_waveform_is_used(run):
    page = run.get(has_archive=False).text
    assert "a stored waveform is used" in page
    assert "1 signal alerts this site" in page
    assert NAME not in page
    assert 'data-stamp=""' in page


@pytest.mark.parametrize(
    ("asked", "status", "cause"),
    [
        ({"sensor": ""}, 200, "<form"),
        ({"sensor": "XX.MALN"}, 400, "NET.STA.LOC.BAND"),
        ({"sensor": "XX.NONE..HH"}, 404, "no usable data"),
        ({"start": "noon"}, 400, "is not a time"),
        ({"end": "9" * 30}, 400, "is not a time"),
        ({"end": START}, 400, "must be before"),
        ({"site": "nowhere"}, 400, "Its sites: rivne, kaniv"),
        ({"start": START + 9000, "end": START + 9100}, 404, "no usable data"),
        ({"end": START + 86400}, 200, "Only the first 30 minutes"),
    ],
)
def test_a_wrong_request_is_told_its_fault(run, asked, status, cause):
    answer = run.get(**asked)
    assert (answer.status_code, cause in answer.text) == (status, True)


def test_the_command_refuses_what_it_cannot_show_or_must_not_overwrite(run, capsys):
    for extra, cause in (
        (["--report", run.command[1]], "also an input"),
        (["--sensor", "XX.OTHER"], "--sensor fits none"),
        (["--start", "1999-01-01"], "no data at that time"),
    ):
        assert main([*run.command, *extra]) == 1
        assert cause in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main([*run.command, "--start", "2020-01-01", "--end", "2020-01-02"])
    assert "at most 30 minutes" in capsys.readouterr().err
