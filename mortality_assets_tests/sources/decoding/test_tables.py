import pytest

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import LINE
from mortality_assets_tests.sources.saving import document_of

CLEAN = 'Place,Deaths,Note\nPiauí,12,\n"Bonaire, Saba",7,late\n'


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("í", "i\N{COMBINING ACUTE ACCENT}"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n", 1),
        CLEAN.rstrip(),
        CLEAN + "\n,,\n  \n",
        CLEAN + "\nTaken from the ministry's site\n",
        CLEAN + "Source: the ministry,,\n",
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", ",\n").replace("Note,", "Note"),
        "sep=,\n" + CLEAN,
        "Deaths\n---\n" + CLEAN,
        "Deaths, by place,\nSaved,2024-01-05,\n,,\n" + CLEAN,
        'PLACE , deaths , Note\n Piauí , 12 , \n "Bonaire,\N{NO-BREAK SPACE}Saba" , 7 , late\n',
        "Place;Deaths;Note\nPiauí;12;\nBonaire, Saba;7;late\n",
        "Place|Deaths|Note\nPiauí|12|\nBonaire, Saba|7|late\n",
        '[{"Place": "Piauí", "Deaths": 12}, {"Place": "Bonaire, Saba", "Deaths": "7", "Note": "late"}]',
        '{"Place": "Piauí", "Deaths": 12, "Note": null}\n{"Place": "Bonaire, Saba", "Deaths": 7, "Note": "late"}',
        '{"meta": {"view": {"columns": [{"name": "Place"}, {"name": "Deaths"}, {"name": "Note"}]}},'
        '"data": [["Piauí", "12", null], ["Bonaire, Saba", "7", "late"]]}',
    ],
)
def test_each_form_gives_the_same_table(tmp_path, content):
    document = document_of(tmp_path, content)
    assert list(document.headers) == ["place", "deaths", "note"]
    assert document.names("place").to_list() == ["Piauí", "Bonaire, Saba"]
    assert document.counts("deaths").to_list() == [12, 7]
    assert document.text("note").to_list() == [None, "late"]


def test_lines_are_those_of_the_file(tmp_path):
    document = document_of(tmp_path, 'A title\n\na,b,c\n1,"two\nlines",3\n\n4,5,x\n')
    assert document.rows[LINE].to_list() == [4, 7]
    with pytest.raises(InputError, match=r"input\.csv, line 7, column 'c': 'x' is not a number"):
        document.counts("c")


def test_a_record_of_json_is_named_as_one(tmp_path):
    with pytest.raises(InputError, match="record 2, column 'a'"):
        document_of(tmp_path, '[{"a": 1}, {"a": NaN}]').numbers("a")


def test_a_two_column_table_is_told_from_the_details_above_it(tmp_path):
    document = document_of(tmp_path, "Source,State Department\n\nmonth,visas\n2019-01,5\n")
    assert list(document.headers) == ["month", "visas"]


def test_a_footer_is_kept_apart(tmp_path):
    document = document_of(tmp_path, 'a;b\n1;2\n---;\n"Year: 2019; 2020; 2021";\n')
    assert (document.rows.height, document.footer) == (1, ("---", "Year: 2019; 2020; 2021"))


@pytest.mark.parametrize("codec", ["cp1251", "gbk", "cp932"])
def test_an_unknown_code_page_is_refused_only_where_it_is_read(tmp_path, codec):
    place = "Москва" if codec == "cp1251" else "北京市"
    document = document_of(tmp_path, f"place,deaths\n{place},3\n".encode(codec))
    assert document.counts("deaths").to_list() == [3]
    with pytest.raises(InputError, match=r"line 2, column 'place'.*code page"):
        document.names("place")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        (" \n\n", "it is empty"),
        ("just some words\nand more\n", "not a table"),
        ("a,b,c\n1,2,\n1,1,234,\n", "line 3: this row has 4 cells, but the header has 3"),
        ("a,b,c\n1,1,234,\n1,2,\n", "line 2: this row has 4 cells"),
        ("a,b,c\n1,2,3\n1,3\n4,5,6\n", "line 3: this row has 2 cells"),
        ('a,b,c\n"x,y",2,3\n1,3\n', "line 3: this row has 2 cells"),
        ("a,b,c\n1,2,3\n4,5", "line 3: the file is truncated"),
        ('a,b,c\n1,2,3\n4,5,"x\n7,8,9\n', "line 3: a quotation mark"),
        ('a,b,c\n1,2,"x\n4,5,6\n7,8,y"\n', "line 2: a quotation mark"),
        ("a,b\n1,2\n---\n3,4\n", "line 4: it has data below"),
        ("a,b\n1,2\n3,\0\0\0", "line 3: it holds a NUL byte"),
        ("a,b\n1,2\n".encode("utf-16")[:-1], "UTF-16 text is damaged"),
        (b"%PDF-1.7\n", "it is a PDF"),
        ('[{"a": 1}, {"a"', "JSON is damaged or truncated"),
        ('[{"a": 1, "a": 2}]', "two values for 'a'"),
        ("[[1, 2]]", "not a list of records"),
        ("[]", "holds no records"),
        ('{"error": true, "message": "Not found"}', "a server's message, not data: Not found"),
    ],
)
def test_a_damaged_table_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        document_of(tmp_path, content)
