"""How a report's files take the place of what is in its folder."""

from netsquid_qmroute.report.files import report_folder
from netsquid_qmroute.report.style import new_figure


def test_a_link_in_the_folder_is_replaced_and_its_target_kept(tmp_path):
    thesis, picture = tmp_path / "thesis.png", tmp_path / "figures" / "rate.png"
    thesis.write_bytes(b"mine")
    with report_folder(tmp_path) as folder:
        picture.symlink_to(thesis)
        folder.save("rate", new_figure(1.0, 1.0))
    assert thesis.read_bytes() == b"mine"
    assert picture.read_bytes().startswith(b"\x89PNG")
