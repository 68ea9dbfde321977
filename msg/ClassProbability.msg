string name          # A class of the dictionary, or "unknown".
float32 probability  # 0 to 1, given that the object exists.
