package org.pkcs11rpc.keystore.monitor;

import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.List;
import javax.management.InstanceAlreadyExistsException;
import javax.management.JMException;
import javax.management.MBeanServer;
import javax.management.ObjectName;

/** The names that one provider holds in the platform's MBean server. A failure there is logged, and stops nothing. */
final class BeanNames {
    private static final Logger LOG = System.getLogger("org.pkcs11rpc.config");

    private final MBeanServer server = ManagementFactory.getPlatformMBeanServer();
    private final List<ObjectName> held = new ArrayList<>();

    /**
     * Registers a bean under the first free of {@code value}, {@code value#2} and so on.
     *
     * @param prefix the name's keys after the type, up to the last value
     * @return those keys with the value that was free
     */
    String register(Object bean, String type, String prefix, String value) {
        for (int number = 1; ; number++) {
            String keys = prefix + quoteIfNeeded(number == 1 ? value : value + "#" + number);
            try {
                held.add(server.registerMBean(bean, new ObjectName("org.pkcs11rpc:type=" + type + "," + keys))
                        .getObjectName());
                return keys;
            } catch (InstanceAlreadyExistsException taken) {
                // The next turn tries the next number.
            } catch (JMException | SecurityException e) {
                LOG.log(Level.WARNING, "An MXBean cannot be published: " + e);
                return keys;
            }
        }
    }

    void unregisterAll() {
        for (ObjectName name : held) {
            try {
                server.unregisterMBean(name);
            } catch (JMException | SecurityException e) {
                LOG.log(Level.WARNING, "An MXBean cannot be removed: " + e);
            }
        }
        held.clear();
    }

    /** Collectors copy the quotes into their labels, so a plain value goes without. */
    private static String quoteIfNeeded(String value) {
        return value.matches("[\\p{L}\\p{N} ._#-]+") ? value : ObjectName.quote(value);
    }
}
