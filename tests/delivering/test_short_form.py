import copy
import pickle
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from multipartition import MultiPartitionClustering, ShortForm, datasets

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NAMES = ["=Plain", "<r>Bold</r>", "Rich & rare"]


@pytest.fixture(scope="module")
def form(fitted, survey):
    return copy.copy(fitted).name_clusters(NAMES).short_form(survey.drop(columns="noise"), 7)


def test_it_picks_the_telling_columns_and_states_its_agreement_honestly():
    rng = np.random.default_rng(0)
    kind, shifts = rng.choice(3, 4500), np.array([0.5] * 6 + [2.0] * 3)
    table = pd.DataFrame(rng.normal(shifts * (kind[:, None] == np.arange(9) % 3))).add_prefix("q")
    seen, unseen = table[:1500], table[1500:]
    model = MultiPartitionClustering(blocks=[list(table)], n_clusters=3, random_state=0).fit(seen)
    form, labels = model.short_form(seen, 3), model.predict(unseen)[:, 0]
    assert isinstance(form, ShortForm) and sorted(form.columns) == ["q6", "q7", "q8"]
    few = list(form.columns)
    hits = form.predict(unseen[few]) == labels
    assert form.agreement[3] == pytest.approx(hits.mean(), abs=0.02)
    by_cluster = [hits[labels == k].mean() for k in range(3)]
    np.testing.assert_allclose(form.cluster_agreement.loc[3], by_cluster, atol=0.04)
    peer = LinearDiscriminantAnalysis().fit(seen[few], model.labels_[:, 0]).score(unseen[few], labels)
    assert hits.mean() > peer - 0.005
    for given in (unseen[few[::-1]], unseen.to_numpy(), unseen[few].to_numpy()):
        assert np.array_equal(pickle.loads(pickle.dumps(form)).predict(given) == labels, hits)


def test_by_default_it_is_the_shortest_that_agrees_on_nine_rows_in_ten():
    table = datasets.make_customers(300, random_state=0).table
    form = MultiPartitionClustering(random_state=0).fit(table).short_form(table)
    assert len(form.columns) == form.agreement.index[form.agreement >= 0.9][0]


def test_all_columns_of_mixed_types_nearly_reproduce_the_block(form, fitted, survey):
    assert sorted(form.columns) == sorted(survey.columns[:7])
    assert np.mean(form.predict(survey) == fitted.labels_[:, 0]) > 0.93


def test_bad_input_names_its_cause(form, fitted, survey):
    with pytest.raises(ValueError, match=r"n_columns.*7"):
        fitted.short_form(survey, 8)
    with pytest.raises(ValueError, match="at least 10 rows"):
        fitted.short_form(survey.head(9))
    with pytest.raises(ValueError, match="lacks columns of the short form: 'spend'"):
        form.predict(survey.drop(columns="spend"))
    with pytest.warns(UserWarning, match="'rating' has values such as 6"):
        form.predict(survey.assign(rating=6))


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_the_workbook_agrees_with_predict_and_flags_what_is_not_valid(form, survey, tmp_path):
    rows = survey[list(form.columns)].iloc[np.r_[4:600, 5:409]].astype(object).reset_index(drop=True)
    faults = [("rating", 6), ("worded", "Agreed"), ("cluster", "ab"), ("spend", 1e6), ("likes", "Gin")]
    for row, (name, value) in enumerate(faults, 1):
        rows.loc[row, name] = value
    form.to_excel(tmp_path / "form.xlsx")
    book = openpyxl.load_workbook(tmp_path / "form.xlsx")
    for name in ("Guide", "Points", "Spellings"):
        assert not any(cell.data_type == "f" for line in book[name].iter_rows() for cell in line)
    for (row, column), value in np.ndenumerate(rows.to_numpy()):
        if pd.notna(value):
            cell = book["Rows"].cell(row + 2, column + 1, value)
            cell.data_type = "s" if isinstance(value, str) else cell.data_type
    book.save(tmp_path / "filled.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "filled.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    found = pd.read_excel(tmp_path / "out/filled.xlsx", "Rows", engine="openpyxl")
    assert len(found) == 1000 and pd.isna(found.cluster[0])  # the row with no answer
    assert found.cluster[1:].tolist() == [NAMES[k] for k in form.predict(rows[1:])]
    assert found.check.dropna().str.strip().tolist() == [f"Not valid: [{name}]" for name, _ in faults]
    assert found.certainty[1:].between(1 / 3, 1).all()
