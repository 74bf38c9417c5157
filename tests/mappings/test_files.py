import csv
import gzip
import io
import random
import re
import warnings

import openpyxl
import pytest
import yaml
from rdflib import Graph, URIRef

from rdflib_rdfkb import Alignment, Correspondence, RDFKBError
from tests.support import EX, public_data

ALIGN = "http://knowledgeweb.semanticweb.org/heterogeneity/alignment"
METADATA = '#curie_map:\n#  ex: "http://example.org/"\n#license: none\n'
HEADER = "subject_id\tpredicate_id\tobject_id\tconfidence\n"
SSSOM = f"{METADATA}{HEADER}ex:café\tskos:exactMatch\tex:b\t0.75\nex:c\tskos:broadMatch\tex:d\t1\n"
EXPECTED = Alignment([Correspondence(EX["café"], EX.b, "=", 0.75), Correspondence(EX.c, EX.d, "<")])


def cell(source="a", target="b", relation="=", measure="1.0"):
    return (
        f"<map><Cell><entity1 rdf:resource='{EX[source]}'/><entity2 rdf:resource='{EX[target]}'/>"
        f"<relation>{relation}</relation><measure>{measure}</measure></Cell></map>\n"
    )


def document(*cells, prolog=""):
    return (
        f"{prolog}<rdf:RDF xmlns='{ALIGN}' xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>"
        f"<Alignment>\n{''.join(cells)}</Alignment></rdf:RDF>"
    )


XML = document(cell("café", "b", "=", "0.75"), cell("c", "d", "&lt;"))


def read(content):
    return Alignment.read(io.BytesIO(content.encode() if isinstance(content, str) else content))


def public_files():
    folders = public_data("oaei/reference"), public_data("oaei/logmap")
    return sorted(path for folder in folders for path in folder.iterdir())


def assert_round_trips(alignment, folder):
    for name in "a.rdf", "a.sssom.tsv", "A.TSV.gz":
        alignment.write(folder / name)
        assert list(Alignment.read(folder / name)) == list(alignment)


def test_every_oaei_file_is_read_in_full(tmp_path):
    for path in public_files():
        alignment = Alignment.read(path)
        assert len(alignment) == path.read_text().count("<entity1")
        assert_round_trips(alignment, tmp_path)


def test_every_row_of_the_public_sssom_files_is_read_or_counted(tmp_path):
    sizes = {}
    for path in sorted(public_data("sssom").glob("*.tsv")):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            alignment = Alignment.read(path)
        lost = [
            n for x in caught for n in re.findall(r"(\d+) (?:skipped|repeated)", str(x.message))
        ]
        rows = [line for line in path.read_text().splitlines() if line and line[0] != "#"]
        assert len(alignment) + sum(map(int, lost)) == len(rows) - 1
        assert_round_trips(alignment, tmp_path)
        sizes[path.name.partition(".")[0]] = len(alignment)
    assert sizes["biomappings-negative"] == 0
    assert sizes["no_term_found"] == 1
    assert sizes["mp-hp-exact-0"] == 42


def test_any_iri_survives_a_round_trip(tmp_path):
    chance = random.Random(0)
    pieces = [*"a/#:_\"'<>&=+-@,; %\\é😀", "//", "obo/HP_", "]]>", ": ", " #"]

    def iri():
        return f"{chance.choice(['http://x/', 'urn:', 'x:'])}{''.join(chance.choices(pieces, k=5))}"

    terms = [URIRef(iri().strip()) for _ in range(600)]
    alignment = Alignment(
        Correspondence(a, b, chance.choice("=<>"), chance.random() ** chance.choice((1, 40)))
        for a, b in zip(terms[::2], terms[1::2], strict=True)
    )
    assert_round_trips(alignment, tmp_path)
    assert_round_trips(Alignment(), tmp_path)


def test_the_alignment_format_is_written_as_valid_rdf():
    graph = Graph().parse(data=EXPECTED.serialize("alignment"), format="xml")
    assert set(graph.objects(None, URIRef(f"{ALIGN}#entity1"))) == {EX["café"], EX.c}
    for syntax in "xml", "turtle", "nt":
        assert read(graph.serialize(format=syntax)) == EXPECTED


def test_written_sssom_has_valid_metadata_and_no_formula():
    lines = Alignment([Correspondence(EX["=1+1"], EX["@x"])]).serialize("sssom").splitlines()
    metadata = yaml.safe_load("\n".join(line[1:] for line in lines if line[0] == "#"))
    assert metadata.keys() == {"curie_map", "license", "mapping_set_id"}
    assert list(metadata["curie_map"].values()) == [str(EX)]
    assert not [x for row in csv.reader(lines, delimiter="\t") for x in row if x[0] in "=+-@"]


@pytest.mark.parametrize("text", [SSSOM, XML], ids=["sssom", "xml"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: "\n\n" + text.replace("\n", "\n\n"),
        lambda text: text.replace("0.75", "0,75"),
        lambda text: text.replace("0.75", "75%"),
        lambda text: text.replace("0.75", " 7.5E-1 "),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_files_as_they_are_saved(text, save):
    assert read(save(text)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        SSSOM.replace("\t", ";").replace("0.75", "0,75"),
        SSSOM.replace("\t", ","),
        "#comment: long\n" * 100 + SSSOM.replace("\t", ";"),
        SSSOM.replace("\t", " \t "),
        "Our mappings\n" + SSSOM,
        SSSOM.replace(HEADER, "Subject ID\tPREDICATE_ID\tObject-Id\tConfidence\n"),
        SSSOM.replace("\n", "\t\t\n"),
        SSSOM.replace('#  ex: "http://example.org/"', '"#  ex: ""http://example.org/"""'),
        SSSOM.replace("#", "# "),
        SSSOM.replace("#license: none", "#title: not: valid: [yaml"),
        SSSOM.replace(METADATA, "#curie_map: {ex: 'http://example.org/'}\n"),
        SSSOM.replace("ex:", "NO:"),
        SSSOM.replace(METADATA, "").replace("ex:", str(EX)),
        "\n".join("\t".join(line.split("\t")[::-1]) for line in SSSOM.splitlines()),
    ],
)
def test_tables_as_they_are_saved(text):
    assert read(text) == EXPECTED


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes come first"])
    sheet = book.create_sheet()
    for line in SSSOM.splitlines():
        sheet.append([0.75 if text == "0.75" else text for text in line.split("\t")])
    book.save(tmp_path / "a.XLSX")
    assert Alignment.read(tmp_path / "a.XLSX") == EXPECTED


def test_metadata_in_a_file_beside_the_table(tmp_path):
    (tmp_path / "a.sssom.tsv").write_bytes(SSSOM.replace(METADATA, "").encode())
    (tmp_path / "a.sssom.yml").write_text(METADATA.replace("#", ""))
    assert Alignment.read(tmp_path / "a.sssom.tsv") == EXPECTED


@pytest.mark.parametrize(
    ("predicate", "relation"),
    [
        ("owl:sameAs", "="),
        ("owl:equivalentClass", "="),
        ("owl:equivalentProperty", "="),
        ("rdfs:subClassOf", "<"),
        ("rdfs:subPropertyOf", "<"),
        ("skos:broadMatch", "<"),
        ("skos:narrowMatch", ">"),
    ],
)
def test_predicates(predicate, relation):
    text = f"{METADATA}{HEADER}ex:a\t{predicate}\tex:b\t1\n"
    assert list(read(text)) == [Correspondence(EX.a, EX.b, relation)]


def test_one_warning_counts_the_rows_that_are_skipped_or_changed():
    text = METADATA + HEADER.replace("\n", "\tpredicate_modifier\n")
    text += "ex:a\tskos:exactMatch\tex:b\t1\tNot\n" * 2
    text += "ex:a\tskos:closeMatch\tex:b\t1\nex:a\tskos:exactMatch\tsssom:NoTermFound\n"
    text += "ex:c\tskos:exactMatch\tex:d\t\n"
    with pytest.warns(UserWarning, match="skipped") as caught:
        assert list(read(text)) == [Correspondence(EX.c, EX.d)]
    assert [str(each.message) for each in caught] == [
        "<stream>: 2 skipped as negated (first at row 5); "
        "1 skipped for the predicate 'skos:closeMatch' (row 7); "
        "1 skipped as no term was found (row 8); 1 with an empty confidence, taken as 1 (row 9)"
    ]
    assert caught[0].filename == __file__


def test_one_warning_counts_the_cells_that_are_skipped_or_clamped():
    def edoal(inner):
        return cell("c").replace(f"<entity1 rdf:resource='{EX.c}'/>", f"<entity1>{inner}</entity1>")

    text = document(
        cell(measure="1.08"),
        cell(relation="%"),
        edoal(f"<Class><and><Class rdf:about='{EX.x}'/></and></Class>"),
        edoal(f"<Class rdf:about='{EX.c}'/>"),
    )
    counts = r"1 .*clamped to 1 \(line 2\); 1 .*relation '%' \(line 3\); 1 .*expression.*line 4"
    with pytest.warns(UserWarning, match=counts):
        assert list(read(text)) == [Correspondence(EX.a, EX.b), Correspondence(EX.c, EX.b)]


def test_entities_and_the_base_of_the_document_itself_are_used():
    text = XML.replace(f"{EX}b", "&ex;b").replace(f"{EX}c'", "c'")
    text = text.replace("<rdf:RDF", f"<!DOCTYPE x [<!ENTITY ex '{EX}'>]><rdf:RDF xml:base='{EX}'")
    assert read(text) == EXPECTED


LAUGHS = "".join(f"<!ENTITY e{n + 1} '{f'&e{n};' * 10}'>" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SSSOM.replace("0.75", "75"), "row 5: .*'75'.*75%"),
        (SSSOM.replace("0.75", "high"), "row 5: .*not a number"),
        (SSSOM.replace("ex:d", "other:d"), "row 6: the prefix 'other'"),
        (SSSOM.replace("ex:d", ""), "row 6: object_id is empty"),
        (SSSOM.replace("0.75", "0\t75"), "row 5: there are 5 cells under 4 headings"),
        (SSSOM.replace("predicate_id", "verb"), "row 4: .*column predicate_id"),
        (SSSOM.replace("confidence", "object_id"), "row 4: .*two columns object_id"),
        (SSSOM.replace("confidence", "predicate_modifier"), "row 5: predicate_modifier"),
        (SSSOM.replace('"http://example.org/"', "[" * 100_000), "line 1: the curie_map"),
        (SSSOM.replace("#license: none", "#  ex: http://other/"), "defines 'ex' twice"),
        ("", "neither the Alignment format nor SSSOM"),
        (document(cell(measure="75")), "line 2: .*'75'"),
        (document(cell(measure="-0.5")), "line 2: .*not from 0 to 1"),
        (document(cell().replace("entity2", "other")), "line 2: a cell has no entity2"),
        (document(cell().replace(str(EX), "#")), "line 2: '#a' is not an absolute IRI"),
        (XML[:-30], "not well-formed"),
        ("<html><body/></html>", "no Alignment element"),
        (f"@prefix : <{ALIGN}#> .\n:a :b", "not valid Turtle"),
        (document("<map>" * 5000), "nested deeper"),
        (document("&e12;", prolog=f"<!DOCTYPE x [<!ENTITY e0 'a'>{LAUGHS}]>"), "expand"),
        (document("&e;", prolog="<!DOCTYPE x [<!ENTITY e SYSTEM 'a.txt'>]>"), "external entity"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_file_is_refused_with_the_place_and_the_cause(text, message):
    with pytest.raises(RDFKBError, match=message):
        read(text)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_damaged_file_gives_an_alignment_or_an_error_of_ours():
    chance, outcomes = random.Random(0), set()
    for _ in range(600):
        data = bytearray(chance.choice([SSSOM, XML]).encode())
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            data[at : at + chance.randrange(3)] = [chance.choice(b"\0\t\n\"#&*:<>[{'\xff -?!")]
        try:
            outcomes.add(type(read(bytes(data))))
        except RDFKBError:
            outcomes.add(RDFKBError)
    assert outcomes == {Alignment, RDFKBError}


def test_a_refused_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.tsv"
    EXPECTED.write(path)
    with pytest.raises(RDFKBError, match="no absolute IRI"):
        Alignment([Correspondence("relative", EX.b)]).write(path)
    with pytest.raises(RDFKBError, match="cannot tell the format"):
        EXPECTED.write(tmp_path / "a.doc")
    with pytest.raises(RDFKBError, match="missing"):
        EXPECTED.write(tmp_path / "missing" / "a.rdf")
    assert list(tmp_path.iterdir()) == [path]
    assert Alignment.read(path) == EXPECTED


@pytest.mark.parametrize(
    ("header", "confidence"),
    [
        ("Subject;Predicate;Object;Confidence", "0,75"),
        ("SUBJECT;predicate;Object;Confidence (%)", "75"),
        ("subject_id;predicate_id;object_id;confidence;subject", "75%;a label"),
    ],
)
def test_plain_headings(header, confidence, tmp_path):
    path = tmp_path / "matches.csv"
    path.write_text(f"Subject\n\n{header}\nurn:a;skos:exactMatch;urn:b;{confidence}\n")
    assert list(Alignment.read(path)) == [Correspondence("urn:a", "urn:b", "=", 0.75)]
