package org.pkcs11rpc.keystore.token;

import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.ReentrantLock;
import org.pkcs11rpc.keystore.config.Settings;
import org.pkcs11rpc.keystore.connection.Dialer;
import org.pkcs11rpc.keystore.connection.Listing;
import org.pkcs11rpc.keystore.connection.Login;
import org.pkcs11rpc.keystore.connection.Meter;

/**
 * What all stores of one provider share for one token.
 *
 * @param revision goes up whenever we learn that the token's objects changed
 * @param writing held for the length of a change to the token's entries
 */
record Shared(Dialer dialer, Login login, Meter meter, AtomicLong revision, ReentrantLock writing) {
    static Shared of(Settings settings, Listing token, int address, Meter meter) {
        Dialer dialer = new Dialer(settings, token, address, meter);
        var shared = new Shared(
                dialer, new Login(dialer, settings.timeouts(), meter), meter, new AtomicLong(), new ReentrantLock());
        dialer.cleanups().register(shared.login, dialer::close);
        return shared;
    }
}
