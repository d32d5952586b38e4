from turbine_sim.plc.links import free_port, listen


def test_a_free_port_can_be_served_and_is_not_handed_out_again():
    ports = [free_port() for _ in range(500)]
    assert len(set(ports)) == len(ports)
    listen("127.0.0.1", ports[0]).close()
