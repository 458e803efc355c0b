package org.pkcs11rpc.keystore.monitor;

import org.pkcs11rpc.keystore.AddressMXBean;
import org.pkcs11rpc.keystore.connection.ConnectionFactory;
import org.pkcs11rpc.keystore.events.Redacted;

record AddressBean(ConnectionFactory factory, int index) implements AddressMXBean {
    @Override
    public String getAddress() {
        return Redacted.address(factory.address(index));
    }

    @Override
    public int getOpenConnections() {
        return (int) factory.openConnections().stream()
                .filter(each -> each.address() == index && each.isOpen())
                .count();
    }

    @Override
    public int getFailing() {
        return factory.isFailing(index) ? 1 : 0;
    }
}
