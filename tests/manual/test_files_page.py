import re
from pathlib import Path

from netforecast.model.tables import FILE_INPUTS, RESULTS
from tests.manual.pages import text_of
from tests.sources.file_samples import Folder

PAGE = (Path(__file__).parents[2] / "docs/reference/files.md").read_text(encoding="utf-8")


def test_the_page_lists_the_fields_of_every_table():
    for table in (FILE_INPUTS | RESULTS).values():
        cells = [
            (f"**{field.name}**" if field.identity else field.name)
            + ("\\*" if field.required and table.name not in RESULTS else "")
            for field in table.fields
        ]
        assert f"| `{table.name}` | {', '.join(cells)} |" in PAGE


def test_the_pages_examples_are_read(tmp_path):
    folder = Folder(tmp_path / "in")
    examples = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE + text_of("docs/reference/layouts.md"), re.DOTALL))
    folder.put("policy.toml", examples["toml"])
    folder.put("forecasts.csv", examples["csv"])
    folder.put("orders.csv", "InvoiceNo,StockCode,InvoiceDate,Quantity\n1,round table,2027-06-20,5\n")
    inputs = folder.read().inputs
    assert (len(inputs.orders), len(inputs.forecasts)) == (1, 2)
