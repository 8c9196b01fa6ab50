"""Train a model: `python train.py [key=value ...]`. See docs/training.md."""

from cardiograd.training.entry import main

if __name__ == "__main__":
    main()
