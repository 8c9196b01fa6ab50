"""Lightning tasks, data modules and augmentation."""
