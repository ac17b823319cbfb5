"""The objects that users pass: other libraries' tables, nested names, and labels beside the rows."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import covcore as cc

DENTAL = cc.load_preset("dental_growth")
DATA, SEX = DENTAL.data, DENTAL.frame["sex"]


def scatter(data, groups):
    return cc.observe(data, groups).scatter


def test_an_arrow_table_and_its_column_are_taken_as_pandas_ones():
    table = pa.Table.from_pandas(DATA.assign(sex=SEX))
    np.testing.assert_allclose(scatter(table, "sex"), scatter(DATA, SEX))
    np.testing.assert_allclose(scatter(table.drop(["sex"]), table["sex"]), scatter(DATA, SEX))
    np.testing.assert_allclose(scatter(DATA, table.select(["sex"])), scatter(DATA, SEX))


def test_two_levels_of_names_are_joined():
    nested = pd.concat({"sex": SEX.to_frame(""), "mm": DATA}, axis=1)
    assert cc.observe(nested, "sex").names == ("mm_age_8", "mm_age_10", "mm_age_12", "mm_age_14")


def test_group_labels_follow_the_index_of_the_rows():
    kept = DATA.drop(index=[1, 5, 20]).sample(frac=1, random_state=0)
    np.testing.assert_allclose(scatter(kept, SEX[::-1]), scatter(kept, SEX[kept.index].to_numpy()))


def test_groups_that_only_number_their_rows_go_by_position_beside_named_rows():
    np.testing.assert_allclose(scatter(DATA.set_axis(DENTAL.frame["subject"]), SEX), scatter(DATA, SEX))


@pytest.mark.parametrize(
    ("groups", "message"),
    [(SEX.rename({0: 999}), "lacks the row “0”"), (pd.concat([SEX, SEX[3:4]]), "repeats the label “3”")],
)
def test_groups_whose_index_does_not_match_are_refused(groups, message):
    with pytest.raises(cc.CovcoreError, match=message):
        cc.observe(DATA, groups)
