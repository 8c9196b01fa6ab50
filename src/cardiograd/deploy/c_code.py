"""The monitor as C99, generated from its ONNX graph by emx-onnx-cgen."""

import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cardiograd.deploy.c_memory import share_temporaries
from cardiograd.errors import ExportError

_OPTIONS = [
    "--model-name",
    "monitor",
    "--large-temp-threshold",
    "0",
    "--large-weight-threshold",
    "0",
    "--fp32-accumulation-strategy",
    "simple",
]
_NODE_CALL = re.compile(r"^ +node\d+_\w+\(.*\);$", re.MULTILINE)
_ALARM_FORMS = ('"{0}"', "MONITOR_{1}")
_HEADER = """\
/* The cardiograd beat monitor for {fs:g} Hz, format {format_version}. docs/deploy.md explains the step. */
#ifndef MONITOR_H
#define MONITOR_H

#include <stdint.h>

#define MONITOR_FS {fs!r}
#define MONITOR_CHUNK {chunk}
#define MONITOR_STATE_SIZE {state_size}
#define MONITOR_LABELS "{labels}"

/* next_state[0][MONITOR_ALARMS_AT + MONITOR_AF] is the confidence of that alarm, or 0 if it is not raised. */
#define MONITOR_ALARMS_AT {alarms_at}
#define MONITOR_ALARM_NAMES {{{names}}}
enum {{ {constants}, MONITOR_ALARMS }};

/* The first state is all zeros. state and next_state must not overlap. */
void monitor(const float chunk[1][MONITOR_CHUNK], const float state[1][MONITOR_STATE_SIZE], int32_t beats[1][1],
             int32_t labels[1][1], int32_t keep[1][2], float next_state[1][MONITOR_STATE_SIZE]);

#endif
"""


def c_files(model: bytes, facts: dict[str, Any]) -> dict[str, bytes]:
    if find_spec("emx_onnx_cgen") is None:
        raise ExportError("C export needs emx-onnx-cgen. Install it with: pip install 'emx-onnx-cgen==1.4.*'")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "monitor.onnx").write_bytes(model)
        command = [sys.executable, "-m", "emx_onnx_cgen", "compile", *_OPTIONS, "monitor.onnx", "monitor.c"]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if run.returncode:
            cause = (run.stdout + run.stderr).strip().splitlines()[-1]
            raise ExportError(f"emx-onnx-cgen cannot turn the monitor into C ({cause}). Export with c=false.")
        source = share_temporaries(Path(folder, "monitor.c").read_text(encoding="utf-8"), "monitor")
    # C99 does not add const to a pointer to an array by itself.
    source = _NODE_CALL.sub(lambda call: re.sub(r"(?<=[( ])(?!weight)(\w+)(?=[,)])", r"(void *)\1", call[0]), source)
    names, constants = (", ".join(form.format(own, own.upper()) for own in facts["alarms"]) for form in _ALARM_FORMS)
    header = _HEADER.format(**facts, names=names, constants=constants)
    return {"monitor.c": source.encode(), "monitor.h": header.encode()}
