"""The paths that modules had in earlier releases. Importing an old path gives the module at its new one."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_BELOW_DVCLIB = {
    "codecs._difference": "codecs.motion._difference",
    "codecs.h263_syntax": "codecs.h263.syntax",
    "codecs.h264_cavlc": "codecs.h264.cavlc",
    "codecs.h264_cavlc_tables": "codecs.h264.cavlc_tables",
    "codecs.h264_concealment": "codecs.h264.concealment",
    "codecs.h264_encode": "codecs.h264.encode",
    "codecs.h264_injection": "codecs.h264.injection",
    "codecs.h264_interpolation": "codecs.h264.interpolation",
    "codecs.h264_nal": "codecs.h264.nal",
    "codecs.h264_parameters": "codecs.h264.parameters",
    "codecs.h264_read": "codecs.h264.read",
    "codecs.h264_slices": "codecs.h264.slices",
    "codecs.h264_write": "codecs.h264.writer.frames",
    "codecs.h264_write_intra": "codecs.h264.writer.intra",
    "codecs.h264_write_modes": "codecs.h264.writer.modes",
    "codecs.h264_write_residual": "codecs.h264.writer.residual",
    "codecs.h264_write_syntax": "codecs.h264.writer.syntax",
    "codecs.interpolation": "codecs.motion.interpolation",
    "codecs.tracking": "codecs.h264.tracking",
    "codecs.yardsticks": "codecs.reference_codecs",
    "coding.ldpca_decoder": "coding.ldpca.decoder",
    "coding.ldpca_graph": "coding.ldpca.graph",
    "coding.ldpca_solver": "coding.ldpca.solver",
    "coding.ldpca_tables": "coding.ldpca.tables",
    "coding.linear_system": "coding.packet.linear_system",
    "coding.packets": "coding.packet.symbols",
    "coding.quadri_decoder": "coding.quadri.decoder",
    "coding.quadri_encoder": "coding.quadri.encoder",
    "coding.quadri_trellis": "coding.quadri.trellis",
    "coding.quadri_words": "coding.quadri.words",
    "coding.reed_solomon": "coding.packet.reed_solomon",
    "coding.triangle": "coding.packet.triangle",
    "coding.triangle_matrix": "coding.packet.triangle_matrix",
    "coding.turbo_bcjr": "coding.turbo.bcjr",
    "coding.turbo_beliefs": "coding.turbo.beliefs",
    "coding.turbo_kernels": "coding.turbo.kernels",
    "coding.turbo_scalar": "coding.turbo.scalar",
    "coding.turbo_tables": "coding.turbo.tables",
    "coding.window": "coding.packet.window",
    "lab._batch": "lab.runner._batch",
    "lab._cache": "lab.sweeps._cache",
    "lab._chapters": "lab.runner._chapters",
    "lab._cluster": "lab.sweeps._cluster",
    "lab._code": "lab.sweeps._code",
    "lab._coerce": "lab.runner._coerce",
    "lab._conditions": "lab.runs._conditions",
    "lab._fingerprint": "lab.sweeps._fingerprint",
    "lab._folders": "lab.runner._folders",
    "lab._inputs": "lab.runs._inputs",
    "lab._kernel": "lab.runner._kernel",
    "lab._movies": "lab.report._movies",
    "lab._namespace": "lab.runs._namespace",
    "lab._page": "lab.report._page",
    "lab._parameter_files": "lab.runner._parameter_files",
    "lab._parcels": "lab.sweeps._parcels",
    "lab._pictures": "lab.report._pictures",
    "lab._progress": "lab.sweeps._progress",
    "lab._record": "lab.report._record",
    "lab._report": "lab.report._report",
    "lab._scores": "lab.report._scores",
    "lab._signals": "cli._signals",
    "lab._stamp": "lab.runner._stamp",
    "lab._workers": "lab.sweeps._workers",
    "lab.claims": "lab.report.claims",
    "lab.cli": "cli.command_line",
    "lab.diagrams": "lab.report.diagrams",
    "lab.estimates": "lab.report.estimates",
    "lab.parameters": "lab.runner.parameters",
    "lab.plots": "lab.report.plots",
    "lab.style": "lab.report.style",
    "lab.tables": "lab.report.tables",
    "papers.si_refinement.anchors": "wz.codec.anchors",
    "papers.si_refinement.bands": "wz.codec.bands",
    "papers.si_refinement.criterion": "codecs.motion.criterion",
    "papers.si_refinement.hypotheses": "wz.codec.receivers.hypotheses",
    "papers.si_refinement.learnt_noise": "wz.codec.receivers.learnt_noise",
    "papers.si_refinement.losses": "wz.codec.losses",
    "papers.si_refinement.matching": "wz.codec.matching",
    "papers.si_refinement.noise": "wz.codec.noise",
    "papers.si_refinement.progressive": "wz.codec.receivers.progressive",
    "papers.si_refinement.receiver": "wz.codec.receiver",
    "papers.si_refinement.sender": "wz.codec.sender",
    "papers.si_refinement.storage": "wz.codec.storage",
    "papers.si_refinement.syntax": "wz.codec.syntax",
    "papers.wz_rate.packet_fec": "schemes.packet_fec",
    "papers.wz_rate.refresh": "schemes.adaptive_refresh",
}
MOVED = {f"dvclib.{old}": f"dvclib.{new}" for old, new in _BELOW_DVCLIB.items()}


class OldPaths:
    """The finder and loader of the paths in `MOVED`, for `sys.meta_path`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
