"""Tag maps, and the OPC UA and Modbus links to turbines and meter."""
