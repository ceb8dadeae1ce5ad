"""The commands that take a job. They are declared as those of `_commands` are."""

# This order is that of `distrib --help`.
# isort: off
from distrib._jobs.commands.run import run as run
from distrib._jobs.commands.plan import plan as plan
from distrib._jobs.commands.submit import submit as submit
from distrib._jobs.commands.status import status as status
from distrib._jobs.commands.cancel import cancel as cancel
