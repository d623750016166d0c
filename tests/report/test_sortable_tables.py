from netsquid_qmroute.report.files import report_folder

TABLES = """
<table class="sortable" id="rows">
<thead><tr><th class="text">Name</th><th>Pairs</th><th>Outage</th></tr></thead>
<tbody>
<tr><th>R10</th><td>9<small>8 to 10</small></td><td data-value="0.00095">950 µs</td></tr>
<tr><th>R2</th><td>undefined</td><td data-value="2">2 s</td></tr>
<tr><th>7</th><td>1,200</td><td data-value="">never</td></tr>
<tr><th>R1</th><td>-1e-05</td><td data-value="0.013">13 ms</td></tr>
<tr><th>R3</th><td>80</td><td data-value="9e-05">90 µs</td></tr>
</tbody></table>
<table class="sortable" id="groups">
<thead><tr><th class="text">Name</th><th>Pairs</th></tr></thead>
<tbody><tr><th>a</th><td colspan="2">0 delivered</td></tr></tbody>
<tbody><tr><th>b</th><td>1</td></tr><tr><th>under b</th></tr></tbody>
<tbody><tr><th>c</th><td>2</td></tr></tbody>
</table>
"""
PRESS = """
const press = (id, column) => {
  all(`#${id} thead button`)[column].click();
  return texts(`#${id} tbody th`).join(" ");
};
const rows = [0, 1, 1, 2].map((column) => press("rows", column));
return [...rows, press("groups", 1), texts("#rows [aria-sort=descending]")];
"""


def test_a_heading_sorts_by_value_with_gaps_last(tmp_path, browse):
    with report_folder(tmp_path / "out") as folder:
        page = folder.write_page("page.html", {}, title="", headline="", origin="")
    html = page.read_text(encoding="utf-8")
    page.write_text(html.replace("<main>", f"<main>{TABLES}"), encoding="utf-8")
    assert browse(page, PRESS) == [
        "7 R1 R2 R3 R10",
        "7 R3 R10 R1 R2",
        "R1 R10 R3 7 R2",
        "R2 R1 R10 R3 7",
        "c b under b a",
        ["Outage"],
    ]
