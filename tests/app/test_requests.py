"""What the server answers and refuses. One workbench, in folders made here, serves all these tests."""

import asyncio
import os
import re
import socket
import sys

import psutil
import pytest
from fastapi import Request, Response

from annika.app.guard import Guard
from annika.workflow.planning.registry import shipped_workflows
from tests.app.servers import serving
from tests.app.symbolic_links import CAN_LINK, link

SECRET = ">secret\nMKSECRETK\n"
MGF = "BEGIN IONS\nPEPMASS=500\nCHARGE=3+\n100 1\nEND IONS\n"


@pytest.fixture(scope="module")
def top(tmp_path_factory):
    top = tmp_path_factory.mktemp("top").resolve()
    for folder in ("work", "work/share", "data", "work-too"):
        (top / folder).mkdir()
        (top / folder / "a.mgf").write_text(MGF)
        (top / folder / "db.fasta").write_text(SECRET if folder == "work-too" else ">P1\nMKAAAK\n")
    work, outside = top / "work", top / "work-too"
    (work / "b.mgf").write_text(MGF)
    (outside / "flow.yaml").write_bytes(shipped_workflows()["dss"].read_bytes())
    link(work / "leak", outside)
    link(work / "leak.fasta", outside / "db.fasta")
    link(work / "leak.yaml", outside / "flow.yaml")
    link(work / "to-data", top / "data")
    for folder, name, target in (
        ("mixed", "b.mgf", "a.mgf"),
        ("tims.d", "analysis.tdf", "db.fasta"),
        ("trapped", ".annika", ""),
        ("old", "run.json", "db.fasta"),
    ):
        (work / folder).mkdir()
        link(work / folder / name, outside / target)
    (work / "old" / "workflow.yaml").write_text("")
    return top


@pytest.fixture(autouse=True)
def skip_links_that_were_not_made(request):
    case = request.node.name + repr(getattr(getattr(request.node, "callspec", None), "params", ""))
    if not CAN_LINK and re.search("leak|to-data|mixed|tims|trapped|links_that_lead_out|le?\\*/", case):
        pytest.skip("this system makes no symbolic links")


@pytest.fixture(scope="module")
def server(top):
    def outside():
        folders = (top / "work-too", top / "data", top / "work/share")
        return {path: path.read_bytes() for folder in folders for path in folder.rglob("*")}

    before = outside()
    with serving(top / "work", "--data", str(top / "data"), "--data", str(top / "work/share")) as server:
        yield server
    assert outside() == before


def search(**changes):
    return {"search": {"workflow": "dss", "inputs": ["a.mgf"], "fasta": ["db.fasta"], "out": "out"} | changes}


def test_it_listens_on_the_loopback_address_alone(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    listening = [(one.family, *one.laddr) for one in sockets if one.status == psutil.CONN_LISTEN]
    assert listening == [(socket.AF_INET, "127.0.0.1", server.port)]


@pytest.mark.parametrize("path", ["/", "/main.js", "/report/report.css", "/api/runs", "/nothing"])
@pytest.mark.parametrize("token", [None, "", "wrong", "é"])
def test_every_request_needs_the_token(server, path, token):
    answer = server.request(path, token=token)
    assert answer.status == 403
    assert b"needs its token" in answer.body
    assert "Set-Cookie" not in answer.headers


@pytest.mark.parametrize("host", ["example.test", "127.0.0.1.example.test", "localhost@example.test", ""])
def test_a_foreign_host_is_refused_even_with_the_token(server, host):
    assert server.request("/api/runs", headers={"Host": host}).status == 403


@pytest.mark.parametrize("origin", ["http://example.test", "http://127.0.0.1:1", "null"])
def test_a_foreign_origin_is_refused_even_with_the_token(server, origin):
    assert server.request("/api/runs", headers={"Origin": origin}).status == 403
    assert server.request("/api/workflow", {"name": "x", "text": ""}, {"Origin": origin}).status == 403
    assert not (server.folder / "x.yaml").exists()


def test_the_token_that_starts_the_browser_works_once():
    guard = Guard(1)
    query = f"token={guard.single_use_token()}".encode()
    request = Request(
        {"type": "http", "method": "GET", "headers": [(b"host", b"localhost:1")], "query_string": query}
    )

    async def page(_):
        return Response()

    first, second = (asyncio.run(guard(request, page)) for _ in range(2))
    assert (first.status_code, second.status_code) == (200, 403)
    assert guard.token in first.headers["Set-Cookie"]


def test_a_tunnel_may_use_another_port(server):
    headers = {"Host": "localhost:9999", "Origin": "http://localhost:9999"}
    assert server.request("/api/runs", headers=headers).status == 200


def test_the_cookie_changes_nothing_without_the_pages_origin(server):
    cookie, *attributes = server.request("/").headers["Set-Cookie"].split("; ")
    assert "HttpOnly" in attributes
    assert server.request("/api/runs", headers={"Cookie": cookie}, token=None).status == 200
    for origin, status in (({}, 403), ({"Origin": f"http://127.0.0.1:{server.port}"}, 200)):
        headers = {"Cookie": cookie} | origin
        assert server.request("/api/workflow/outline", {"text": ""}, headers, token=None).status == status


@pytest.mark.parametrize(
    ("route", "key", "path"),
    [
        *(("download", "path", path) for path in ("../work-too/db.fasta", "leak/db.fasta", "leak.fasta")),
        ("download", "path", "{top}/work-too/db.fasta"),
        ("download", "path", "to-data/../work-too/db.fasta"),
        ("download", "path", "../work-too/absent"),
        ("page", "path", "leak.fasta"),
        ("folder", "path", ".."),
        ("folder", "path", "leak"),
        ("workflow", "name", "leak.yaml"),
        ("run", "run", "leak"),
        ("run/verdicts", "run", "../work-too"),
    ],
)
def test_nothing_is_read_outside_the_folders(server, top, route, key, path):
    answer = server.request(f"/api/{route}", **{key: path.format(top=top)})
    assert (answer.status, b"SECRET" in answer.body) == (403, False)


def test_links_that_lead_out_are_shown_as_such_and_never_followed(server, top):
    kinds = {entry["name"]: entry["kind"] for entry in server.api("folder")["entries"]}
    assert [kinds[name] for name in ("leak", "leak.fasta", "to-data", "tims.d")] == [
        *("outside", "outside", "folder", "file")
    ]
    assert "leak.yaml" not in [workflow["name"] for workflow in server.api("workflows")]
    assert server.api("run", run="old")["files"] == [
        {"name": "workflow.yaml", "path": "old/workflow.yaml", "kind": "file", "bytes": 0}
    ]
    assert server.request("/../folders.py").status == 404
    assert server.request("/api/download", path=f"{top}/data/a.mgf").body.decode() == MGF


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"inputs": ["../work-too/a.mgf"]}, "inputs"),
        ({"inputs": ["..\\work-too\\a.mgf"]}, "inputs"),
        ({"inputs": ["../*/a.mgf"]}, "inputs"),
        ({"inputs": ["le*/a.mgf"]}, "inputs"),
        ({"inputs": ["mixed"]}, "inputs"),
        ({"inputs": ["tims.d"]}, "inputs"),
        ({"fasta": ["leak.fasta"]}, "fasta"),
        ({"structure": ["leak.fasta"]}, "structure"),
        ({"design": ["leak.fasta"]}, "design"),
        ({"decisions": ["leak.fasta"]}, "workflow"),
        ({"workflow": "leak.yaml"}, "workflow"),
        ({"settings": {"database.contaminants": "leak.fasta"}}, "workflow"),
        ({"settings": {"contaminants": ["../work-too/db.fasta"]}}, "workflow"),
        *(
            ({"out": out}, "out")
            for out in ("../work-too/out", "leak/out", "to-data/out", "share", "trapped")
        ),
    ],
)
def test_a_search_cannot_leave_the_folders(server, changes, field):
    errors = server.api("search", search(**changes) | {"overwrite": True})["errors"]
    assert list(errors) == [field]
    assert any(words in errors[field] for words in ("outside the folders", "may not write", "leads out"))


@pytest.mark.parametrize("path", ["../work-too/db.fasta", "leak.fasta", "'l*/db.fasta'"])
def test_a_workflow_cannot_leave_the_folders(server, path):
    text = shipped_workflows()["dss"].read_text().replace("enzyme: trypsin", f"paths: {path}")
    (server.folder / "stated.yaml").write_text(text)
    assert (
        "outside the folders"
        in server.api("search", search(workflow="stated.yaml", fasta=[]))["errors"]["workflow"]
    )


@pytest.mark.parametrize(
    ("route", "body"),
    [
        *(
            ("workflow", {"name": name, "text": "x"})
            for name in ("../work-too/new", "leak.yaml", "share/new")
        ),
        ("job", {"job": {"kind": "demo", "out": "leak/demo"}}),
        ("job", {"job": {"kind": "comparison", "results": ["old", "leak"], "out": "compared"}}),
        ("inspection", {"inputs": ["a.mgf"], "fasta": ["leak.fasta"]}),
    ],
)
def test_no_other_request_leaves_the_folders(server, route, body):
    assert server.request(f"/api/{route}", body | {"overwrite": True}).status == 403


def test_a_users_page_cannot_act_as_the_workbench(server):
    (server.folder / "page.html").write_text("<script></script>")
    policy = server.request("/api/page", path="page.html").headers["Content-Security-Policy"]
    assert policy.startswith("sandbox ")
    assert "allow-same-origin" not in policy
    assert (
        server.request("/api/download", path="page.html")
        .headers["Content-Disposition"]
        .startswith("attachment")
    )


def test_each_fault_is_named_with_its_field(server):
    (server.folder / "bad.fasta").write_text("no header\n")
    (server.folder / "bad.pdb").write_text("nothing\n")
    typed = {"typed_design": [{"file": "a.mgf", "sample": "a", "condition": ""}]}
    errors = server.api("search/check", search(fasta=["bad.fasta"], structure=["bad.pdb"], out="") | typed)[
        "errors"
    ]
    assert list(errors) == ["fasta", "structure", "design", "out"]
    assert errors["design"].startswith("The grid, row 1: condition is empty")
    assert list(server.api("search", search(fasta=[]))["errors"]) == ["fasta"]


def test_a_loaded_design_is_shown_as_it_was_understood(server):
    (server.folder / "design.csv").write_text("File name;Sample;Condition\nA;s1;control\nb.raw;s2;treated\n")
    found = server.api("search/check", search(inputs=["a.mgf", "b.mgf"], design=["design.csv"]))
    assert found["errors"] == {}
    assert [(row["file"], row["condition"]) for row in found["design"]] == [
        ("a.mgf", "control"),
        ("b.mgf", "treated"),
    ]


def test_a_typed_design_keeps_its_text(server):
    rows = [
        {"file": "a.mgf", "sample": "001", "condition": "-DTT; 4 °C", "fraction": ""},
        {"file": "b.mgf", "sample": "=1+1", "condition": '+DTT, "fresh"', "fraction": ""},
    ]
    found = server.api("search/check", search(inputs=["a.mgf", "b.mgf"]) | {"typed_design": rows})
    assert [row | {"fraction": ""} for row in found["design"]] == rows


def test_a_faulty_workflow_is_listed_and_other_yaml_is_not(server):
    (server.folder / "faulty.yaml").write_text("nodes:\n\tsearch: x")
    (server.folder / "conda.yml").write_text("dependencies: [python]")
    if sys.platform == "linux":  # other systems allow no such name
        (server.folder / os.fsdecode(b"\xff.yaml")).write_text("nodes: {}")
    names = [workflow["name"] for workflow in server.api("workflows")]
    assert ("faulty.yaml" in names, "conda.yml" in names) == (True, False)
    outline = server.api("workflow/outline", server.api("workflow", name="faulty.yaml"))
    assert not outline["is_drawn"]
    assert "line 2: YAML does not allow a tab" in outline["problem"]


@pytest.mark.parametrize("name", shipped_workflows())
def test_a_shipped_workflow_is_drawn_and_saved_as_it_was(server, name):
    text = server.api("workflow", name=name)["text"]
    outline = server.api("workflow/outline", {"text": text})
    assert (outline["problem"], outline["upgraded"]) == (None, None)
    assert "validator" in outline["nodes"]
    server.api("workflow", {"name": f"copies/{name}", "text": text})
    assert (server.folder / f"copies/{name}.yaml").read_bytes() == shipped_workflows()[name].read_bytes()


def test_saving_overwrites_nothing_without_asking(server):
    path = server.folder / "mine.yaml"
    windows = "# Größe\r\nversion: 2\r\n".encode("utf-16")
    path.write_bytes(windows)
    opened = server.api("workflow", name="mine.yaml") | {"name": "mine.yaml"}
    server.api("workflow", opened)
    assert path.read_bytes() == windows
    assert server.request("/api/workflow", {"name": "mine", "text": "new"}).status == 409
    path.write_text("# changed elsewhere")
    assert b"has changed" in server.request("/api/workflow", opened | {"text": "new"}).body
    assert path.read_text() == "# changed elsewhere"
    server.api("workflow", opened | {"text": "new", "overwrite": True})
    assert path.read_text() == "new"


def test_a_search_overwrites_nothing_without_asking(server):
    (server.folder / "taken").mkdir()
    (server.folder / "taken/notes.txt").write_text("mine")
    assert server.request("/api/search", search(out="taken")).status == 409
    assert [path.name for path in (server.folder / "taken").iterdir()] == ["notes.txt"]
