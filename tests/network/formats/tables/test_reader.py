import itertools

import networkx as nx
import pytest

from netsquid_qmroute.errors import InputError
from tests.network.samples import lengths, said

EXPECTED = {("P", "Q"): 12.5, ("Q", "R"): 1050.0}


@pytest.mark.parametrize(
    "text",
    [
        " FROM , To , LENGTH (km) \nP , Q , 12.5\nQ,R,1050",
        "a,b,length_km\nP,Q,12.5\nQ,R,1050",
        "id,Node A,Node B,Distance [m]\n1,P,Q,12500\n2,Q,R,1.05e6",
        "km,city2,city1\n12.5,P,Q\n1050,Q,R",
        ",src,dst,dist\n0,P,Q,12.5\n1,Q,R,1050",
        "SourceNode,TargetNode,LinkLength\nP,Q,12.5\nQ,R,1050",
        "from_lat,to_lat,from_site,to_site,len\n1,2,P,Q,12.5\n3,4,Q,R,1050",
        "source,target,length,unit\nP,Q,12500,m\nQ,R,1050,KM",
        "source,target,length\nP,Q,12500 m\nQ,R,1050km",
        "source,target,length_m,length_km\nP,Q,1,12.5\nQ,R,2,1050",
        "source,target,length,,\nP,Q,12.5,,\n,,,,\nQ,R,1050,,",
        "source,target,length\nP,Q,12.5\nsource,target,length\nQ,R,1050",
        'source,target,length\nP,Q,"12,5"\nQ,R,1050',
        'source,target,length\nP,Q,12.5\nQ,R,"1,050"',
        'source,target,"Length\n(km)",note\nP,Q,12.5,"two\nlines"\nQ,R,1050,5" duct',
        "source;target;length\nP;Q;12,5\nQ;R;1.050",
        "source;target;length\nP;Q;12,5\nQ;R;1\xa0050,0",
        "source;target;length\nP;Q;12.5\nQ;R;1'050",
        "sep=;\nsource;target;length\nP;Q;12,5\nQ;R;1050",
        "Network: Portugal\nExported: today\nfrom,to,km\nP,Q,12.5\nQ,R,1050",
        "Links from here to there\nfrom to km\nP Q 12.5\nQ R 1050",
        "Our links, 2024;;\n;;\nfrom;to;km\nP;Q;12,5\nQ;R;1050",
        "Van;Naar;Afstand (km)\nP;Q;12,5\nQ;R;1050",
        "source target length (m)\nP Q 12500\nQ R 1050000",
        "source target length m\nP Q 12500\nQ R 1050000",
        "# source target length_m\nP Q 12500\nQ R 1050000",
        "P,Q,12.5\nQ,R,1050",
        "P;Q;12,5\nQ;R;1050",
        "P|Q|12.5\nQ|R|1050",
        "P Q 12,5\nQ R 1050,0",
        "P Q\t12.5\t\nQ\tR   1050",
        "P\t\tQ\t12.5\nQ\tR\t1050",
        "P Q 12500 m\nQ R 1050 km",
        "P Q 12.5 # short\n% another comment\nQ R 1050",
        "My network\nP Q 12.5\nQ R 1050",
        "3 2\nP Q 12.5\nQ R 1050",
        "P Q {'length_km': 12.5}\nQ R {'colour': 'red', 'length': 1050}",
    ],
)
def test_spellings_of_one_table(load, text):
    assert lengths(load(text)) == EXPECTED


@pytest.mark.parametrize("text", ["A B", "A,B\nC,D", "node1 node2\nnode3 node44"])
def test_a_first_link_that_looks_like_a_header(load, text):
    assert len(load(text).links) == len(text.splitlines())


def test_miles(load):
    assert lengths(load("u,v,Length (miles)\nP,Q,10")) == {("P", "Q"): 16.09344}


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    "names", ["a b c d", "1 2 3 4", "node1 node2 node3 node4", "s t u v", "NO on 007 7"]
)
def test_no_row_is_lost_whatever_comes_first(load, delimiter, names):
    a, b, c, d = names.split()
    for tails in (([], [], []), (["5"], ["6"], ["7"]), ([], ["6"], ["7"])):
        rows = [[a, b, *tails[0]], [b, c, *tails[1]], [c, d, *tails[2]]]
        for order in itertools.permutations(rows):
            network = load("\n".join(delimiter.join(row) for row in order))
            assert (set(network.nodes), len(network.links)) == ({a, b, c, d}, 3)


@pytest.mark.parametrize(
    "text",
    [
        "New York\tSan José\t5\nSan José\tX\t6",
        '"New York" "San José" 5\n"San José" X 6',
        "New York,San José,5\nSan José,X,6",
        "New York, San José, 5\nSan José, X, 6",
    ],
)
def test_names_with_spaces(load, text):
    assert lengths(load(text)) == {("New York", "San José"): 5, ("San José", "X"): 6}


def test_levels_probabilities_and_hardware(load):
    (link,) = load("a;b;Level;Probability;link_fidelity\nP;Q;2;0,125;0,9").links
    assert (link.level, link.probability, link.hardware) == (2, 0.125, {"link_fidelity": 0.9})


def test_an_edge_list_from_networkx(load):
    graph = nx.petersen_graph()
    assert len(load("\n".join(nx.generate_edgelist(graph))).links) == 15


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("source,target,weight\nP,Q,1", "'weight' was not taken as a length"),
        ("source,target,lenght\nP,Q,1", "'lenght' was not taken as a length"),
        ("source,target,cost\nP,Q,1", "No column was taken as the length"),
        ("source,target,km\nP,Q,1\nQ,R", "missing at the end of line 3"),
        ("source,target,km\nP,Q,1\n#1,R,2", "comment: line 3"),
        ("X,Y,3\nsource,target,km\nP,Q,1", "Line 1 was taken as a title"),
        ("source;target;km\nP;Q;35,248", "decimal mark"),
        ("# lengths in metres\nP Q 500", "mentions a unit"),
        ("a,b\nP,Q", "taken as a header"),
        ("P Q 5 40\nQ R 6 40", "first three columns"),
        ("4\n1\nP Q 5", "do not match"),
    ],
)
def test_doubts_are_voiced(load, text, warning):
    assert warning in " ".join(load(text).extras.warnings)


def test_ignored_columns_are_listed(load):
    assert "Ignored on links: Cost" in said(load("From,To,Length,Cost\nP,Q,1,2"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target,km\n", "no links"),
        ("source,target,km\nP,Q,12,5", "line 2: there are 4 cells"),
        ("P,Q,12,5\nQ,R,3,5", "line 1: it is not clear"),
        ("source,target,km\nP,Q,1\nTotal,,1", "line 3: a link needs two node names"),
        ("P\tQ\t1\n\tQ\t2\nQ\tR\t3\nR\tS\t4", "line 2: a link needs two node names"),
        ("source,target,km\nP,Q,far", "line 2: km must be a number, not 'far'"),
        ("P,Q,far\nQ,R,1\nR,S,2", "line 1: length must be a number"),
        ("source,target,km\nP,Q,inf", "must be a number"),
        ("source,target,length (furlongs)\nP,Q,1", "unknown unit 'furlongs'"),
        ("source,target,km,KM\nP,Q,1,2", "two columns have one name"),
        ('source,target,km\nP,"Q,1\nQ,R,2', "line 2: a quote is never closed"),
        ('source,target,km\nP,"Q,1\nQ,R",2', "line 2: .* stray quote"),
        ("source;target;km\nP;Q;800\nQ;R;1.050", "line 3: '1.050' is ambiguous"),
        ("P\tQ\t800\nQ\tR\t1.000", "'1.000' is ambiguous"),
        ("P\tQ\t800\nQ\tR\t1,000", "'1,000' is ambiguous"),
        ("target,length_km,probability\nP,1,1\nQ,2,1", "which columns hold a link's ends"),
        ("3\n3\nP Q 1\nQ R 2", "announces 3 links but lists 2"),
        ("0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0", "matrix"),
        ("1 7 8 50\n2 8 9 60\n3 9 7 70", "row number"),
        ("this is not a network at all", "not clear"),
    ],
)
def test_what_cannot_be_known_is_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
