"""The paper's tables, as we store them."""

from analysis_utils.analysis.published import paper_table
from analysis_utils.features import FEATURES


def test_the_papers_rankings_name_our_features():
    rankings = paper_table("top_features")
    assert set(rankings["channel"]) == {"3mu", "2mu"}
    for row in rankings.itertuples():
        assert len(set(row.ranking) & set(FEATURES[row.channel])) == len(row.ranking) >= 9
