/** Flight Recorder events. The module {@code jdk.jfr} is optional, so other packages never name an event class. */
@NullMarked
package org.pkcs11rpc.keystore.events;

import org.jspecify.annotations.NullMarked;
