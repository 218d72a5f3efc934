"""Every use of the private parts of Faust, aiokafka and kafka-python. Check each module when upgrading one of them."""
