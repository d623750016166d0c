"""A table's ends are told by headings and values together, and never guessed into a wrong network.

A bar stands for the end of a line.
"""

import json

import pytest

from netsquid_qmroute.errors import InputError
from tests.network.samples import lengths

TRIANGLE = {("A", "B"): 10, ("B", "C"): 15, ("A", "C"): 20}
ASKS = "which columns hold a link's ends.* source and target"
TIMES = [
    *("2020-01-0{}", "0{}/01/2020", "1/{}/20", "0{}.01.2020", "{} Jan 2020", "0{}-Jan-20"),
    *('"January {}, 2020"', "2020-01-01T10:00:0{}Z", "2020-01-01 10:00:0{}.5+01:00", "2020-0{}"),
    *("10:0{}", "1:00:0{} PM", "Wed Jan  1 10:00:0{} 2020", "20200101T10000{}", "2020010{}"),
    *("157783680{}", "157783680{}000", "0 days 00:00:0{}"),
]


@pytest.fixture
def table(load):
    return lambda text: load(text.replace("|", "\n"))


def spans(form):
    """Three spans, each of which begins where the last ends, as the links of a chain do."""
    return [f"{form.format(n)},{form.format(n + 1)}" for n in (1, 2, 3)]


@pytest.mark.parametrize("headings", ["start_date,end_date", "From,To", "valid_from,valid_to"])
def test_times_beside_the_ends_are_passed_over(table, headings):
    for form in (*TIMES, "201{}", "4383{}", "{}.5"):
        rows = map("{},{}".format, ("A,B,10", "B,C,15", "C,A,20"), spans(form))
        network = table("|".join((f"site1,site2,length_km,{headings}", *rows)))
        assert (lengths(network), network.extras.warnings) == (TRIANGLE, ()), form


@pytest.mark.parametrize("form", TIMES)
def test_times_are_never_nodes(table, form):
    rows = spans(form)
    requests = map("{},{}".format, ("A,B", "B,C", "A,B"), rows)
    for lines in (
        ("Initiator,Responder,Start_time,End_time", *requests),
        ("from,to,length", *(f"{row},1" for row in rows)),
        [f"{row},1" for row in rows],
    ):
        with pytest.raises(InputError, match=ASKS):
            table("|".join(lines))


@pytest.mark.parametrize(
    "text",
    [
        "a,b,km,start_km,end_km|A,B,10,0,10|B,C,15,10,25|C,A,20,25,45",
        "from_port,to_port,node_a,node_b,km|1,2,A,B,10|2,3,B,C,15|3,1,C,A,20",
        "start_lat,end_lat,u,v,km|52.1,52.2,A,B,10|52.2,52.3,B,C,15|52.3,52.1,C,A,20",
        "from_country,to_country,site_a,site_b,km|NL,NL,A,B,10|NL,DE,B,C,15|DE,NL,C,A,20",
        "from_node,to_node,from_city,to_city,km|A,B,X,X,10|B,C,X,Y,15|C,A,Y,X,20",
        "source_id,target_id,source_name,target_name,km|A,B,x,y,10|B,C,y,z,15|C,A,z,x,20",
        "from_building,to_building,km,owner|A,B,10,us|B,C,15,us|C,A,20,them",
        "source,target,site1,site2,km,start_time|A,B,x,y,10,9:00|B,C,y,z,15,9:01|C,A,z,w,20,9:02",
        "A-End,Z-End,Route km,Offset (km)|A,B,10,0|B,C,15,10|C,A,20,25",
    ],
)
def test_the_ends_are_taken_where_they_are_clear(table, text):
    network = table(text)
    assert (lengths(network), network.extras.warnings) == (TRIANGLE, ())


@pytest.mark.parametrize("headings", ["start,end", "from,to", "lab1,lab2", "Van,Naar"])
@pytest.mark.parametrize(
    "names", ["1 2 3", "2001 2002 2003", "10.0.0.1 10.0.0.2 10.0.0.3", "Augsburg Marseille Novara"]
)
def test_names_that_resemble_figures_are_nodes(table, headings, names):
    a, b, c = names.split()
    assert lengths(table(f"{headings},km|{a},{b},10|{b},{c},15")) == {(a, b): 10, (b, c): 15}


def test_one_node_in_two_spellings(table):
    assert lengths(table("from,to,km|1,2.0,5|2,3.0,6")) == {("1", "2"): 5, ("2", "3"): 6}
    assert set(table("from,to|A,Den\xa0Haag|Den Haag,B").nodes) == {"A", "B", "Den Haag"}


def test_source_and_target_settle_it(table):
    assert set(table("source,target|1:10,1:11|1:11,1:12").nodes) == {"1:10", "1:11", "1:12"}
    assert len(table("source,target,start_s,length_km|A,B,1,|B,C,2,").links) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cable,start_km,end_km|A,0,10|B,10,25", ASKS),
        ("from_port,to_port,km|1,2,5|2,3,6", ASKS),
        ("name,start_lat,start_lon,end_lat,end_lon|L1,52,4,53,5|L2,53,5,54,6", ASKS),
        ("name,T1,T2|A,10,5|B,10,5|C,10,5", ASKS),
        ("name,address1,address2|A,p,q|B,r,s|C,t,u", ASKS),
        ("Initiator,Responder,Start,End|1,2,0,5|2,3,5,9", ASKS),
        ("node,start,end|A,1,2|B,2,3", ASKS),
        ("link,from,to|A-B,1,2|B-C,2,3", ASKS),
        ("source,target|2020-01-01,2020-01-02|2020-01-03,2020-01-04", ASKS),
        ("id,Van,Naar|1,1,2|2,2,3|3,3,1|4,1,4", ASKS),
        ("1,1,2|2,2,3|3,3,1|4,1,4", ASKS),
        (json.dumps([{"from": "2020-01-01", "to": "2020-01-02", "site1": "A"}]), ASKS),
        ("Van,Naar,km,start,end|A,B,5,1,2|B,C,6,2,3", "'start' and 'end', or 'Van' and 'Naar'"),
        ("from_city,to_city,from_node,to_node|X,X,A,B|X,Y,B,C", "or 'from_node' and 'to_node'"),
        ("from_id,to_id,from_name,to_name|1,2,A,B|3,4,B,C", "or 'from_name' and 'to_name'"),
        ("from_zone,to_zone,Van,Naar,km|X,X,A,B,5|X,Y,B,C,6", "or 'Van' and 'Naar'"),
        ("source,target,start_s,duration_s|A,B,1,2|B,C,3,4", "requests or outages"),
        ("Initiator,Responder,Arrival|A,B,0.5|B,C,5", "requests or outages"),
        ("node,at_s,repair_s|1,1,2|2,2,3|1,4,2", "requests or outages"),
        ("name,type,memories|A,repeater,4|B,repeater,4|C,repeater,8", "list of nodes"),
        ("name,city,population|A,Delft,4|B,Leiden,4|C,Bonn,8", "list of nodes"),
        ("node,memories,t2|A,4,1|B,4,1|C,4,1", "list of nodes"),
        ("Delft,NL,4|Leiden,NL,4|Bonn,DE,8", "list of nodes"),
        ("Breda,1.5,2|Breda,3.5,2|Delft,1.5,2", "list of nodes"),
        ("A B 1577836800|B C 1577836805", "seems to be a date"),
    ],
)
def test_any_other_table_is_refused(table, text, message):
    with pytest.raises(InputError, match=message):
        table(text)


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("first", ["Van,Naar", "Desde,Hasta", "U,V"])
@pytest.mark.parametrize("rows", ["A,B", "A,B|B,C|C,A", "A,B|B,C|C,D|D,A,10"])
def test_a_first_row_that_meets_no_other_is_asked_about(table, delimiter, first, rows):
    def links(*lines):
        return set(lengths(table("|".join(lines).replace(",", delimiter))))

    with pytest.raises(InputError, match=r"a header or a link.* source and target"):
        links(first, rows)
    rows = rows.removesuffix(",10")
    island = tuple(sorted(first.split(",")))
    assert links("source,target", rows) == links(rows)
    assert links("source,target", first, rows) == {island, *links(rows)}


def test_a_header_that_is_repeated_is_no_link_either(table):
    with pytest.raises(InputError, match="a header or a link"):
        table("Van,Naar|A,B|B,C|Van,Naar|C,D")


@pytest.mark.parametrize("heading", ["start_km", "Offset (km)", "Range (km)", "max_km"])
def test_not_every_distance_is_a_length(table, heading):
    network = table(f"source,target,{heading}|A,B,10")
    assert lengths(network) == {("A", "B"): None}
    assert heading in network.extras.warnings[0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("source,target,Trasa (km)|A,B,10", "'Trasa (km)' as the length"),
        ("Van,Naar,km,from_port,to_port|A,B,5,1,2|B,C,6,1,2", "under 'Van' and 'Naar'"),
        *((text, "may be a header") for text in ("7,8|1,2|2,3", "n1,n2|n3,n4", "A,B|C,D|D,E")),
        ("Van,Naar|Delft,Leiden|Breda,Gouda", "may be a header"),
        ("A B 2019|B C 2020|A C 2015", "years or probabilities"),
        ("A B 0.95|B C 0.9|A C 0.99", "years or probabilities"),
        ("1,2,3|2,3,4|3,4,2|4,2,5", "numbers the rows"),
        ("Breda,1,2|Breda,3,2|Delft,1,2", "second column"),
    ],
)
def test_a_guess_is_voiced(table, text, warning):
    assert warning in " ".join(table(text).extras.warnings)
