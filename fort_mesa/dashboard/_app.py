"""The script that `fort-mesa dashboard` hands to Solara, which serves its `page`.

Solara passes no arguments to a script, so the command's options come in an environment variable.
"""

import json
import os

from fort_mesa.dashboard import Dashboard

page = Dashboard(**json.loads(os.environ["FORT_MESA_DASHBOARD"]))
