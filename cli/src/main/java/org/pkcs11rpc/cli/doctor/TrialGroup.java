package org.pkcs11rpc.cli.doctor;

import java.util.List;

/** Trials that run in order and share their keys. The keys are removed after the last one. */
interface TrialGroup {
    List<Trial> trials();

    /** The setting that gives this group's keys further attributes. */
    default String attributeSetting() {
        return "x-private-attribute";
    }
}
