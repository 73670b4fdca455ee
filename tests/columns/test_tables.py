import numpy as np

from qadstream.columns.tables import grown


def test_a_column_keeps_its_rows_as_it_grows_and_a_large_one_is_seldom_copied():
    for blank in (0, np.nan):
        column, copies = np.zeros((0, 2)), 0
        for rows in range(100, 10_001, 100):
            before, column = column, grown(column, rows, blank)
            copies += not np.shares_memory(before, column)
            assert np.array_equal(column[-100:], np.full((100, 2), blank), equal_nan=True)
            column[-100:] = rows
        assert column[:, 0].tolist() == np.arange(100, 10_001, 100).repeat(100).tolist()
        assert copies < 8
