import re

import html5lib

from app.web.routes import STATIC


def test_the_type_checker_is_told_each_id_of_the_page_with_its_tag():
    page = html5lib.parse((STATIC / "index.html").read_text(), namespaceHTMLElements=False)
    declared = re.findall(r"^  (\w+):([^;]+);", (STATIC / "ids.d.ts").read_text(), re.MULTILINE)
    assert {name: tag for tag, names in declared for name in re.findall(r'"(.+?)"', names)} == {
        element.get("id"): element.tag for element in page.iterfind(".//*[@id]")
    }
