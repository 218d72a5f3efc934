# Any option of the commands can go here. Passwords go in a Secret named netforecast, under the same kind of name.
apiVersion: v1
kind: ConfigMap
metadata:
  name: netforecast
data:
  NETFORECAST_BROKER: kafka:9092
  NETFORECAST_PREFIX: netforecast
  NETFORECAST_LOG_FORMAT: json
