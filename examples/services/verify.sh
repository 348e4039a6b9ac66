curl -sS "$NEXUS_URL/api/keys/verify" \
  -H "Authorization: Bearer $NEXUS_SERVICE_KEY" \
  -d "{\"key\": \"$CLIENT_KEY\", \"scopes\": [\"read\"], \"ip\": \"203.0.113.9\", \"endpoint\": \"/reports\"}"
