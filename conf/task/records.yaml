name: records
# Labels of the corpus: PTB-XL's statements, subclasses or classes, or Dx codes. These are the simulator's.
classes: [sinus, af, vt, paced]
leads: [I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6]
window_s: 10.0
# The chance that a lead is blanked.
lead_dropout: 0.05
batch_size: 32
learning_rate: 0.003
weight_decay: 0.05
