"""The R calls of Jensen and Lange (2019), ported to trunccomp.compat.

Give it a data file with the columns Y (0 for a death) and R (1 if treated). With the authors'
example data it prints the paper's table.
"""

import argparse

import trunccomp as tc
from trunccomp.compat import confint, summary, truncComp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file", nargs="?", help="by default, the package's own simulated trial")
parser.add_argument("--formula", default="Y ~ R", help='by default "Y ~ R"')
parser.add_argument("--plot", metavar="FILE", help="where to save the paper's Figure 2")
arguments = parser.parse_args()

try:
    data = tc.read_table(arguments.file) if arguments.file else tc.example_data()

    # model <- truncComp(Y ~ R, atom = 0, data = TruncCompExample, method = "SPLRT")
    model = truncComp(arguments.formula, atom=0, data=data, method="SPLRT")

    # summary(model)
    summary(model)
    print()

    # confint(model)
    confint(model)

    # confint(model, type = "simultaneous", plot = TRUE, resolution = 50)
    confint(model, type="simultaneous", plot=bool(arguments.plot), resolution=50)
    if arguments.plot:
        import matplotlib.pyplot as plt

        plt.savefig(arguments.plot)
except (ValueError, OSError, ImportError) as error:
    parser.error(str(error))
