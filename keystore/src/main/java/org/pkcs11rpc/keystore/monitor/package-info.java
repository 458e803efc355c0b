/** The MXBeans. Nothing here is loaded without {@code x-jmx=true}, so the module {@code java.management} is optional. */
@NullMarked
package org.pkcs11rpc.keystore.monitor;

import org.jspecify.annotations.NullMarked;
