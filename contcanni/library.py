from .formats.files import read_model as load
