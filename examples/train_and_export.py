"""From healthy logs to verified C. Your own logs go where the simulated ones are: as paths."""

from renfdi_codegen.export import export
from renfdi_codegen.verification import verify
from renfdi_train import simulate, train

logs = simulate(runs=20, seed=0)
bank = train(logs, inputs=["u1", "u2"], sensors=["y1", "y2"], effort=0.2, out="bank.json")

export(bank, "monitor", name="suspension")
print("verified" if verify(bank, "monitor").passed else "NOT verified")
