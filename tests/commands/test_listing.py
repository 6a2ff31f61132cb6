import re

import yaml

from hsi_exp.runtime.files import shipped_folder

METHODS = {
    path.stem: yaml.safe_load(path.read_text("utf-8"))["method"]
    for path in shipped_folder("conf").glob("method/[!_]*.yaml")
}


def test_each_method_has_a_line_with_its_name_and_idea_and_no_acronym(cli):
    lines = [line.split(maxsplit=1) for line in cli("list").split("\n")]
    for name, method in METHODS.items():
        summary = method["summary"]
        assert any(line[0] == name and summary in line[1] for line in lines if line)
        assert ". " in summary and not re.search("[A-Z]{2}", summary), name


def test_the_spcm_paper_is_cited_with_its_doi():
    citing = [m["citation"] for m in METHODS.values() if "6797" in m["citation"]]
    assert citing and all("doi:10.3390/app12136797" in citation for citation in citing)
