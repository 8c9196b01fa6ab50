# model=custom model._target_=my_package.MyNet +model.width=16
_target_: ???
